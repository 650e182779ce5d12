# ζ(k_t) and its surface matrices, behind a denser front medium.
lattice: {type: square, a: 1}
inclusions:
  - {shape: cylinder, radius: 0.33, material: 9.61+0.1j}
frequency: [0.1, 0.2]
incidence: {angle: 30, front: 1.44}
