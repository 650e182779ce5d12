"""From the waves of one resolution to the matrix ζ. A solve meets the files in this order:

method.py        what is settled before any wave is solved, with the help of the next three
short_cell.py    the limit of a short cell, along a direction in which the cell is uniform
invariance.py    what symmetry says of ζ and of the waves
laminate.py      the symmetry of flat layers, and the fit in which the waves along the normal lead
solutions.py     asks a solver for the waves, and takes them through the rest
basis.py         the waves' circulations and fluxes (steps 1 and 2 of the recipe)
pointwise.py     ζ(r) (steps 3 and 4)
average.py       its mean over the cell (step 5)
closed_form.py   an exact shortcut through steps 3 to 5, for cells with mirror planes
plane_waves.py   the fit that replaces those steps on oblique lattices, in laminates and for `method: face`
"""
