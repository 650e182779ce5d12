"""The discretized cell as plain arrays, and the wave operator on it.

1. `discretization` defines the arrays, and `mesh_handle` fetches them from the child process.
2. `terms` gives each term of the weak form its coefficient, and recovers e and h from the unknown field.
   `components` splits a material tensor into such terms.
3. `operator` sums the terms into matrices.

`jumps` lets a scalar field jump across sheets, and `conductors` finds how metal bodies connect through the
lattice. Both use the plain geometry in `simplices`.
"""
