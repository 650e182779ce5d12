"""A direct solver for sparse finite-element matrices. It knows elements and unknowns, and no physics.

1. `dissection` plans the order of elimination from the mesh alone, by halving it with `bisection`.
2. `frontal` factorizes a matrix by that plan, and gives solutions and Schur complements.
3. `elimination` does the dense arithmetic on each front for it.
"""
