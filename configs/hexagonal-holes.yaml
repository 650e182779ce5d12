# Air holes on a hexagonal lattice in silicon, the usual photonic-crystal membrane
# Run it with `whom run hexagonal-holes.yaml`.

lattice: {type: hexagonal, a: 1}

host: 12.1                      # silicon near 1.55 µm

inclusions:
  - shape: cylinder
    radius: 0.3
    material: 1                 # air; the holes touch at radius 0.5

frequency: [0, 0.05, 0.1]       # a/λ₀; 0 is the static limit
polarization: both              # Ez and Hz: the field named lies along the holes
