# A microwave absorber: resistive square loops, 5 mm above a ground plane
# It is a slab of one cell: `whom slab absorber.yaml --layers 1 --real-only` gives the reflection.

unit: mm
lattice: {type: orthorhombic, a: 11, b: 11, c: 5}     # the host, foam, is the spacer

inclusions:
  - shape: box                  # a square on the cell's front face
    size: [8.25, 8.25, 0]
    center: [0, 0, -2.5]
    material: {sheet_resistance: 40 ohm}
  - shape: box                  # its hole
    size: [5.5, 5.5, 0]
    center: [0, 0, -2.5]
    material: aperture

incidence: {normal: z, back: pec}

frequency: {from: 4 GHz, to: 24 GHz, points: 41}
