# An inverse opal: air spheres that overlap in silicon
# The cell is the cube of the fcc lattice, and the sphere is repeated on the centres of its faces.

lattice: {type: fcc, a: 1.2 um}

host: 12.1                      # silicon in the infrared

inclusions:
  - shape: sphere
    radius: 0.44 um             # above a/√8 = 0.424 µm, so that windows join the pores
    material: air

wavelength: {from: 4.5 um, to: 15 um, points: 22}
