"""Solving a cell on the part between its mirror planes. A cell without mirrors takes the same path.

1. `unfolding` builds the whole cell from the images of that part, and `mirrored_handle` its fields.
2. `parity` splits a field into parts that are even or odd in each mirror.
3. `blocks` factorizes the operator for each parity: fully for Bloch waves, or down to the cell's faces.
4. `gluing` joins opposite faces with the Bloch factor of one direction.
5. `sector` holds the parities which that factor couples. Each sector is one eigenproblem for `bloch`.
"""
