"""`whom design`: the values of a cell's parameters at which its quantities meet their targets.

request.py    the varied values, the targets and the spreads, checked against the cell
model.py      the quantities at any values, from solves that are shared and kept
line.py       the coarse search along one parameter, for all rows of a table at once
space.py      the coarse search with several parameters or targets
slopes.py     derivatives, by steps that stay above the solver's noise
search.py     from those to designs: corrected at the file's tolerance, confirmed, and spread
files.py      the cell file, and a table's CSV and plot
"""
