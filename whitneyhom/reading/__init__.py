"""Users' files into a cell: YAML, units, tables and the material library.

`load` is the way in. It goes through:

- `file_bytes`, `encoding` and `document`: from a file to a tree of text values.
- `overrides` and `axes`: `--set` and `sweep`, which address that tree by `paths`.
- `schema`: the tree checked key by key and made into a cell. It reads values with `numerals`, `units` and
  `expressions`, keeps to `limits`, and gathers `mistakes`.
- `sources`: the files that a cell names, which `optical`, `drawings` and `earlier` then read.
- `study`: the outcome, with `remarks` on it. `summary` and `writing` show it as text again, and
  `rewriting` changes values in the file's own text.

`result_file` opens any HDF5 file of `whom`. `examples` lists the cell files that come with the package.
`network` reads the S-parameters of a Touchstone file.
"""
