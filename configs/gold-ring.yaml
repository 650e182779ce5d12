# Gold split rings on glass: a resonance near 2 µm
# Each layer of rings lies on glass, under air. The slit couples E along y to H along z.

unit: nm
lattice: {type: orthorhombic, a: 300, b: 300, c: 200}

materials:
  gold: {library: main/Au/Olmon-ev}    # evaporated gold, from 300 nm to 25 µm
  glass: {n: 1.45}

inclusions:
  - {shape: box, size: [endless, endless, 85], center: [0, 0, -57.5], material: glass}
  - shape: split_ring
    outer_radius: 100
    inner_radius: 55
    gap: 50
    height: 30
    material: gold

wavelength: {from: 1500, to: 2700, points: 61}
tolerance: 2e-2
