"""What the keys of a cell file share.

Every model is a `section`, and is read with a `context` of what earlier keys have settled. The kinds of value
are in `values` (numbers, lengths, names), `ranges`, `constants` (with a data sheet's units) and `placement`
(positions, directions, rotations). `arithmetic` works out an expression, with its units.
"""
