# Alternating metal and dielectric layers: a hyperbolic medium
# Along the layers (y and z) ε is negative; across them (x) it is positive.

layers:                         # one period, along x; it needs no mesh
  - {thickness: 17.5 nm, material: 2.25}        # glass
  - {thickness: 15 nm, material: {library: main/Ag/Johnson}}
  - {thickness: 17.5 nm, material: 2.25}        # the cut through the glass keeps the cell symmetric

wavelength: {from: 450 nm, to: 900 nm, points: 10}
