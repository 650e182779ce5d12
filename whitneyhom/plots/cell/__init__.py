"""Pictures of what a cell file describes.

`geometry` draws plane cuts, and calls `solid` for a 3D view or `stack` for a cell of `layers`. `sheets` finds
where sheets lie, and `materials_key` gives the colours and the legend. `material` plots one material's ε.
"""
