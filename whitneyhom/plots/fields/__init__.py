"""Pictures of a result of `whom fields`.

`cases` chooses the wave and the component, and `matter` finds the materials behind them. The field is drawn
over a plane by `maps`, or along a line by `profiles`.
"""
