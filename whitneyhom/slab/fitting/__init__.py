"""The search for the local medium whose slabs scatter most like the real ones. All is in the slab's axes.

`symmetry`     the matrices ζ that the cell and its use allow
`samples`      the real slabs of a use, at one frequency
`amplitudes`   r and t of homogeneous slabs, for many media, angles and thicknesses at once
`minimizing`   the search: least squares, and then ever higher norms of the errors
`adapt`        the case of one slab, started from the bulk ζ
`band`         one cell's real slabs over its band, and the error of any medium against them
`starts`       first guesses, from the Bloch waves along the normal
`table`        a ζ at each frequency, which follows one optimum through the band
`smoothing`    takes the ripples out of that table
`oscillators`  passive sums of Lorentz terms, as functions of their parameters
`terms`        refining such a sum, and finding its next term
`lorentz`      the fewest such terms that follow the slabs
`media`        the medium of a cell, from the searches of its polarizations
"""
