"""The code that calls NGSolve. It runs in a child process, so that a crash of the mesher ends no run.

The main process reaches it by name, through `space.mesh_handle`, and gets plain arrays back.

1. `meshed` makes and keeps the mesh and its finite-element spaces.
2. `assembly` turns them into a `Discretization`. It takes the forms on sheets and metal surfaces from
   `surfaces`, and the shape functions on the cell's faces and edges from `traces`.
3. `evaluation` gives the values and means of a field, once it has been solved for.

Apart from these, `measuring` gives the sizes of the regions, from which a metal's model is chosen.
"""
