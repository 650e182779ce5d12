"""Measured optical constants: the refractiveindex.info library, its downloads, and users' own tables.

`formats` tells the two forms of file apart, and both become `data`:

- An `entry` of the `library` holds tables or `formulas`.
- A user's `table` is rewritten if it comes from one of the known `instruments`, split into `cells`, and
  divided into titles and rows by `layout`. Its `headers`, with their `scales`, settle the `columns`.
  `samples` refuses a table of several specimens.

`browse` tabulates one material for `whom materials`.
"""
