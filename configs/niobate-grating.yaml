# A grating of lithium niobate ridges, with the optic axis tilted against them
# The crystal's birefringence and the grating's own combine, and give ε_xy. The sweep starts in the
# Bragg gap, which ends near 1290 nm.

unit: nm
lattice: {type: rectangular, a: 300, b: 300}

materials:
  ordinary: {library: main/LiNbO3/Zelmon-o}
  extraordinary: {library: main/LiNbO3/Zelmon-e}
  niobate:
    eps: [extraordinary, ordinary, ordinary]   # the optic axis along x,
    rotation: 30                               # and then turned toward y

host: {n: 1.44}
inclusions:
  - {shape: box, size: [180, endless], material: niobate}

wavelength: {from: 1150, to: 2000, points: 35}
