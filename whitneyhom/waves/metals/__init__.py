"""Simpler models of a metal, which spare an engine the field inside it, and the errors that they make.

A thin plate becomes a sheet with an impedance (a film). A body many skin depths thick becomes a surface
impedance (a skin). Any other metal is left as it is. Nothing here needs a mesher: an engine passes in its
own function for measuring the regions.

    models     `Metals` chooses a model for each metal at any frequency, and estimates its error
    films      which plates can be flattened, where their sheets lie, and the sheets' conductance
    extents    the thickness and width of a body, on which the errors depend
"""
