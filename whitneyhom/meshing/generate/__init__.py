"""A coarse mesh that passes every check.

`search` tries ever more careful settings. For each, `coarse` calls `netgen_run`, with the local sizes that
`gaps` and `corners` ask for, and calls it again with smaller ones where elements are misshapen. For a
patterned stack only the plane is meshed so, and `extrusion` raises it to 3D. `checks` compares the outcome
with the shapes.
"""
