"""The named quantities of a run, each with its error: entries of ζ, n and Z of each wave, and `fill`.

An `estimate` is a value with its error. `names` spells the quantities. `waves` gives n and Z by polarization,
and `catalog` reads any name from a result. A `curve` is a quantity between its sampled frequencies.
`formula` evaluates expressions of the names, and `features` finds what stands out in a spectrum.
`digits` prints a value by its error, and `exported` adds the quantities to CSV and xarray.
"""
