"""Flat drawings as polygons: traces, and the layers of GDSII, OASIS and DXF files."""
