"""What all pictures share.

A `request` holds the user's options. From it and a sweep's `dimensions`, `view` chooses the slice to show. A
`chart` describes quantities over that slice, and is drawn as `curves` or `maps`, with ranges from `poles`
and a spectrum's features as `landmarks`. `planes` are cuts through a cell. `style` sets the look, and
`saving` writes the file.
"""
