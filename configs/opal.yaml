# An opal: close-packed silica spheres
# The cell is the cube of the fcc lattice, and the sphere is repeated on the centres of its faces.

lattice: {type: fcc, a: 400 nm}

inclusions:
  - shape: sphere
    radius: 141.4213562 nm      # a/√8, at which neighbours touch
    material: 2.1

# ε rises toward shorter wavelengths. The cube holds two periods along each axis, so that its own zone ends
# near 1070 nm, at half the frequency of the crystal's.
wavelength: {from: 1200 nm, to: 4000 nm, points: 29}
