# Tensors: rods that are gyrotropic about their axis.
lattice: {type: square, a: 1}
inclusions:
  - shape: cylinder
    radius: 0.3
    material: {eps: [[6, 1.5j, 0], [-1.5j, 6, 0], [0, 0, 4]]}
frequency: [0, 0.12]
