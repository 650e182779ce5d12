"""Meshes of triangles, pictures and arrays as shapes of a cell.

`mesh_files` reads STL, OBJ and 3MF, `mending` makes closed solids of their triangles, and `placing` fits them
to the cell's faces. `pictures` reads PNG and NumPy files, whose `pixels` become polygons or a polyhedron.
"""
