"""The result of `whom fit`: the best local medium for a use, and how good it is.

`use`       the angles and thicknesses of a use, and which of them the search may see
`lorentz`   a passive medium as a sum of Lorentz and Drude terms
`result`    the schemas of the real slabs and of the fit, and `FitResult`
`verdict`   the errors in words
"""
