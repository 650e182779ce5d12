"""What each command computes for a study: the solvers' answers, as results.

checks.py       refuses, before any solve, a cell or a request that makes no slab
step_notes.py   notes on inclusions that a STEP solid covers
run.py          `whom run`, which hands a cell with an angle of incidence to `oblique.py`
slab.py         `whom slab`, and `network.py` for its `--compare`
fields.py       `whom fields`
merge.py        `whom merge`, for which `joining.py` finds the sweep that spans the files
"""
