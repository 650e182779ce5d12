# A metal split ring on a cubic lattice: magnetic and bianisotropic
# The slit couples E along y to H along z, which shows in ξ_yz and η_zy.

lattice: {type: cubic, a: 1}

inclusions:
  - shape: split_ring           # it lies in the xy plane, with the slit on its +x side
    outer_radius: 0.35
    inner_radius: 0.23
    gap: 0.08                   # the width of the slit
    height: 0.1
    material: -200+10j          # a metal in the near infrared

frequency: 0.05                 # a/λ₀, below the resonance
tolerance: 4e-3                 # for three digits
