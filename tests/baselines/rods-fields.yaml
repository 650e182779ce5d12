# The fields of the basis waves in one cell.
lattice: {type: square, a: 1}
inclusions:
  - {shape: cylinder, radius: 0.33, material: 9.61+0.1j}
frequency: 0.15
