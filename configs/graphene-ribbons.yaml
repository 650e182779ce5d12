# Graphene ribbons in a polymer: a terahertz plasmon that a gate can tune
# With E across the ribbons (y), ε_yy has a resonance near 5.4 THz.

unit: um
lattice: {type: square, a: 4}

host: 2.3

inclusions:
  - shape: box
    size: [0, 2]                # a side of 0 makes a sheet; in 2D it is a ribbon along z
    material:
      graphene: {chemical_potential: 0.4 eV, relaxation_time: 0.3 ps, temperature: 300 K}

frequency: {from: 2 THz, to: 9 THz, points: 71}
polarization: Hz
tolerance: 1e-4

# sweep:
#   inclusions.0.material.graphene.chemical_potential: [0.2 eV, 0.4 eV, 0.6 eV]
