# The fields across a slab of two rows.
lattice: {type: square, a: 1}
inclusions:
  - {shape: cylinder, radius: 0.33, material: 9.61+0.1j}
frequency: 0.15
polarization: Hz
