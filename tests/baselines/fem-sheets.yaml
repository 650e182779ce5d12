# A resistive strip and a perfect one, static and at a frequency.
lattice: {type: square, a: 1}
host: 2.25
inclusions:
  - {shape: box, size: [0, 0.5], center: [-0.2, 0], material: {sheet_resistance: 200 ohm}}
  - {shape: box, size: [0, 0.3], center: [0.2, 0], material: pec}
frequency: [0, 0.1]
polarization: Hz
tolerance: 1e-5
