"""A cell's geometry into a periodic mesh of curved triangles or tetrahedra.

A caller states its `sizing`, and runs `build` in a child `process`, since Netgen may crash or hang. If that
fails, `diagnosis` finds the inclusion at fault. `domain` is the volume to be meshed. `build` goes through:

- `cad`: the shapes as OpenCascade bodies, and the cell cut into its materials.
- `generate`: a coarse mesh of those pieces, by Netgen or by extruding a 2D mesh.
- `curved`: the shapes of that mesh's curved elements, and their repair where they fold over.
- `grading`: refinement toward the corners and sharp edges at which the field is singular.

A gyroid, a mesh of many triangles, or a cell on which Netgen fails, gets its coarse mesh from `grid` instead.

A *region* is the number of a material in the cell. A *wall* is a face of the domain. A *side* is an edge in
2D and a face in 3D. A *ridge* is a corner (2D) or a sharp edge (3D) of an interface or a sheet.
"""
