"""The keys that fill a cell: `inclusions`, or `layers`.

An inclusion is one of the `shapes`, or is `drawn` as a trace, a layout or a STEP file (see `step`). `fit`
checks that it is possible in its lattice.
"""
