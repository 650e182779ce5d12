"""Users' files into a cell: YAML, units, tables and the material library."""
