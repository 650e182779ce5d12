"""Curved elements as NumPy arrays: their shapes, how to cut them, and how to keep them from folding over.

`mapping` reads NGSolve's maps from the reference element, `nodes` pairs the periodic vertices, and `cutting`
subdivides elements. `curving` combines these into the shape of each element, which `untangle` improves within
the `node_constraints`. `locating` finds the element at a point. `prisms` gives shapes to an extruded mesh.
"""
