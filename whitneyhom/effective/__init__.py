"""From Bloch waves to the constitutive matrix ζ and its error indicators.

recipe.py     the paper's five steps, as pure functions of arrays: start reading here
solve/        takes a cell through ever finer resolutions, and puts its results together
fit/          applies the recipe to the waves of one resolution
quality/      the indicators, the error of each entry, and the notes for the user
folding.py    tells whether a wave's k was folded into the first Brillouin zone
supplied.py   applies the recipe to waves from another program
"""
