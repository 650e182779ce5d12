"""Slabs of the real cell, homogenized slabs to compare with them, and ζ at an angle of incidence.

All is in the slab's axes: x is the normal, and xy the plane of incidence. A row is one layer of cells.

`scattering_matrix`  how the scattering of layers combines
`berreman`           from ζ to the 4×4 matrix of the tangential fields
`homogeneous`        the slab of a homogeneous medium
`cascade/`           the slab of the real cell, from the equations of one row
`oblique`            the 4×4 and surface matrices of the crystal at one angle
`real`               the last two at ever finer resolutions, until they converge
`pointwise`          the slab filled with ζ(r), unaveraged
`fitting/`           the local medium that best gives one slab, or a range of them
`retrieval`          ε and μ from a slab's S-parameters, on the branch of the Bloch wave
`remarks`            warnings for the user

Jobs enter by `comparison` (`whom slab`), `oblique_zeta` (`whom run` at an angle) and `fitting`.
"""
