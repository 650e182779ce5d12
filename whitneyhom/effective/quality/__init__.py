"""How far ζ can be trusted. A result meets the files in this order:

indicators.py     the residual of the fit, the variation of ζ(r), passivity and reciprocity
probes.py         how well ζ predicts Bloch waves that it was not fitted to
bias.py           the cell with its magnetic bias reversed, for the reciprocity of a gyrotropic cell
entry_errors.py   the numerical error of each entry
notes.py          the sentences that tell the user about all this
wave_notes.py     those about single waves: ties, aliasing, and further waves that ζ leaves out
"""
