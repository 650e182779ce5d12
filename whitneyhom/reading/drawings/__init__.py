"""Flat drawings as polygons: traces, and the layers of GDSII, OASIS and DXF files.

`gds` reads its files through the script `flatten`, and draws their paths with `gds_paths`. `dxf` opens the
blocks with `dxf_blocks`, draws each entity with `dxf_entities`, and joins thin lines with `dxf_outlines`.
Both take arcs and placed copies from `plane`. `polygons` fills the outlines from either, or from a trace, and
merges them into one shape, in the steps of bounded cost that `union` takes.
"""
