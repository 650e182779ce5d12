"""The pydantic models that check a cell file, and yield its JSON Schema and its reference page.

`cell_file` is the top level. First `parameters` replaces each expression by its value. The `lattice` sets the
length scale, and the `spectrum` the frequencies. The `materials` need both, and the `geometry` needs the
materials. `basis` and `incidence` complete the cell.
`core` holds what all keys share, and `reference` documents them.
"""
