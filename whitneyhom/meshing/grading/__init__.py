"""Refinement toward the corners and sharp edges at which the field is singular.

`ridges` finds them. `singularities` then refines the mesh there, with `rings` of triangles in 2D and by
`crowding` in 3D. `remap` turns the outcome into an NGSolve mesh.
"""
