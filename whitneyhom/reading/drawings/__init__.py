"""Flat drawings as polygons: traces, and the layers of GDSII, OASIS and DXF files.

`gds` reads its files through the script `flatten`, and `dxf` with `dxf_curves`. `polygons` merges the
outlines from either, or from a trace, into one shape.
"""
