"""One row of a slab from finite elements, as the linear system on its faces that `waves.rows` defines.

1. `surface_corners` adds to a 2D cell the corners that cutting the crystal creates, before it is meshed.
2. `row` sets up the row on one mesh, and couples it to the Floquet modes at each angle.
3. `face_sheets` gives a sheet that lies between two rows to one of them.
4. `condensation` eliminates the interior once, and glues the sides for each angle.
"""
