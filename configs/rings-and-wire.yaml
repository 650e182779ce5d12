# Two split rings and a wire on FR4: a negative index from 11 to 12.8 GHz
# After Smith, Vier, Koschny and Soukoulis, Phys. Rev. E 71, 036617 (2005). Light travels along x, with
# E along the wire (y) and H through the rings (z). The wire gives ε_yy < 0, and the rings μ_zz < 0.

unit: mm                        # for every bare length below
lattice: {type: cubic, a: 2.5}

materials:
  fr4: {eps: 4.4, loss_tangent: 0.02}

inclusions:
  - {shape: box, size: [endless, endless, 0.25], material: fr4}
  - shape: box                  # the wire, under the board; a side of 0 makes a sheet
    size: [0.14, endless, 0]
    center: [0, 0, -0.125]
    material: pec               # for a trace's loss, as in {sheet_resistance: 0.03 ohm}
  - &ring
    shape: split_ring
    form: square                # the radii are half sides
    outer_radius: 1.1
    inner_radius: 0.9
    gap: 0.3
    height: 0
    center: [0, 0, 0.125]
    rotation: 90                # turns the slit from +x to +y
    material: pec
  - {<<: *ring, outer_radius: 0.75, inner_radius: 0.55, rotation: -90}

frequency: {from: 7 GHz, to: 14 GHz, points: 71}
