# Tensors on the finite elements: an ellipse of a biaxial crystal.
lattice: {type: square, a: 1}
inclusions:
  - shape: ellipsoid
    semi_axes: [0.35, 0.2]
    material: {eps: [[5, 0.8, 0], [0.8, 3, 0], [0, 0, 4]], mu: [1.2, 1.1, 1.5]}
frequency: [0, 0.12]
tolerance: 1e-5
