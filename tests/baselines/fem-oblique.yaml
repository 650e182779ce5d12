# The finite-element engine on a skew lattice, where plane waves are fitted.
lattice: {type: hexagonal, a: 1}
inclusions:
  - {shape: ellipsoid, semi_axes: [0.3, 0.2], rotation: 20, material: 6+0.2j}
frequency: [0, 0.12]
tolerance: 1e-5
