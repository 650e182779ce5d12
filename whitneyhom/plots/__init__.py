"""Pictures of cells and results. Figures are made without pyplot, so no display is needed.

`kinds` picks the picture that suits a file. `cell` draws a cell file or a material, and `run`, `slab` and
`fields` draw the results of those commands. `core` holds what they share.
"""
