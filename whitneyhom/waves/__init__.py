"""From a cell and a frequency to its Bloch waves, its static fields and the rows of a slab.

A row is one layer of cells, parallel to the slab's surface. A run meets the files in this order:

    interface.py    what an engine must offer, and the data that it returns
    engines.py      which engines can solve a cell, and in which order they are tried
    ladder.py       solving at ever finer resolutions until the answer stops changing
    harmonics/      the engine for a lattice of round rods, by cylindrical harmonics
    layers/         the engine for a stack of flat layers
    moments/        the engine for metal printed on flat layers, by the method of moments
    fem/            the engine for any cell, by finite elements
    selection.py    which of the waves that an engine found enter the basis
    copies.py       the waves that a symmetry of the cell makes from those already found

A slab also needs `light.py` (the incident wave), `floquet.py` (the diffraction orders) and `rows.py` (a row's
equations). The engines share `metals/` (when a metal counts as a sheet, a film or a skin), `sparse/` (the
sparse factorization), `memory.py` (the check before a large allocation), and a few numerical tools.
"""
