"""The medium of a fit or a run, written as a material of another solver or of a cell file.

`medium`      ε and μ of one cell, and the rows at which a table of them is written
`header`      what every export says first: the use, the error, and what was dropped
`tables`      CST, HFSS and COMSOL
`meep`        a Python module for Meep
`cell_file`   the `materials` of a cell file
`writing`     the formats by name, and putting their files in place
"""
