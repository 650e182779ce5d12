# Biased ferrite rods: a gyrotropic, non-reciprocal medium at microwave frequencies
# μ_xy = -μ_yx changes sign with the bias. A rod resonates a little below
# 2.8 MHz/Oe × (bias + saturation / 2) = 7 GHz.

unit: mm
lattice: {type: square, a: 4}

inclusions:
  - shape: cylinder
    radius: 0.6
    material:
      eps: 15
      loss_tangent: 2e-4
      ferrite:                  # yttrium iron garnet, in the units of its data sheet
        saturation: 1780 G
        bias: 1600 Oe           # inside the rod, along z; a negative one is reversed
        linewidth: 45 Oe
        measured_at: 9.4 GHz

frequency: {from: 5 GHz, to: 9 GHz, points: 81}
polarization: Ez                # H lies across the bias; Hz does not see the spins
