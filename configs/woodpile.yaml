# A silicon woodpile: four layers of logs, crossed and staggered
# It is uniaxial, with ε_xx = ε_yy above ε_zz. The cell is centred where two logs cross, so that its cut
# treats x and y alike. The sweep rises toward the band gap.

unit: um
lattice: {type: orthorhombic, a: 0.65, b: 0.65, c: 0.88}

materials:
  silicon: 12.1

inclusions:
  - {shape: box, size: [endless, 0.18, 0.22], center: [0, 0.325, -0.33], material: silicon}
  - {shape: box, size: [0.18, endless, 0.22], center: [0, 0, -0.11], material: silicon}
  - {shape: box, size: [endless, 0.18, 0.22], center: [0, 0, 0.11], material: silicon}
  - {shape: box, size: [0.18, endless, 0.22], center: [0.325, 0, 0.33], material: silicon}

wavelength: {from: 3.6, to: 10, points: 33}
