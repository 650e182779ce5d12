"""One labelled table with a schema for each kind of result, and its files. No solver is imported here.

- The model: a `table` of `columns` over a `layout` of points, with the `stored` input.
- The kinds: `result` for a run (made of `point`s, with `oblique` at an angle), `slab` (with its number of
  `layers`) and `fields`.
- HDF5: `kinds` opens any of them. `hdf5` reads and writes a table, through `layout_file`, `files` and
  `atomic`. The checks on opening a file are in `reading.result_file`.
- Uses: `summary`, `quantities/`, `polar`, `compare` and `network`, and the exports `export`, `json_text`,
  `labelled`, `touchstone`, `vtk` and `media/`.
"""
