"""The cut grid: a periodic mesh of shapes that no CAD kernel draws, such as gyroids and meshes of triangles.

`sizes` says which cells need it. `build` starts from a grid of `tetrahedra`, and takes each of the
`boundaries` of the solids in turn: `cutting` makes it a surface of facets, and `bending` curves those onto
it. `misfit` then finds what the mesh has missed. The grid is refined there, and the rest counts as an error.
"""
