"""Pictures of a result of `whom run`.

`waves` reads its Bloch waves, and `entries` chooses among the entries of ζ. `quantities` draws the other
named quantities. The pictures are `parameters` (`matrix` for a single point), `bands`, `oblique`
(isofrequency contours), `indicators` and `pointwise`.
"""
