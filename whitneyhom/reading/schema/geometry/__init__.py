"""The keys that fill a cell: `inclusions`, or `layers`.

An inclusion is one of the `shapes`, is bounded by a `minimal` surface, is `drawn` as a trace or a layout,
comes from one of the `files` of solids (for STEP see `step`), or is an `image`. `fit` checks that it is
possible in its lattice.
"""
