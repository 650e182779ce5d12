# An electric LC resonator on a microwave laminate: ε_yy resonates, and μ hardly does
# With E across the gap (y), the two loops carry opposite currents, so their magnetic moments cancel.

unit: mm
lattice: {type: cubic, a: 5}

materials:
  laminate: {eps: 3.55, loss_tangent: 0.0027}
  copper: {sheet_resistance: 0.026 ohm}       # its surface resistance at 10 GHz

inclusions:
  - {shape: box, size: [endless, endless, 0.508], center: [0, 0, -0.254], material: laminate}
  - shape: trace                              # the frame
    points: [[-2, -2], [2, -2], [2, 2], [-2, 2]]
    closed: true
    width: 0.4
    height: 0
    material: copper
  - {shape: box, size: [0.4, 4, 0], material: copper}         # the bar across it
  - {shape: box, size: [1.8, 1.1, 0], material: copper}       # the capacitor's plates
  - {shape: box, size: [1.8, 0.3, 0], material: aperture}     # and its gap

frequency: {from: 8 GHz, to: 12 GHz, points: 81}
