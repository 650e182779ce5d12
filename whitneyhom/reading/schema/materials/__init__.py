"""The keys of a material.

`material` checks one that is in use. `material_keys` reads it as written, and leaves parts to `tensor_keys`
(`eps` and `mu`), `dispersion` (Drude, Lorentz and ferrite terms), `sheet_keys`, `measured` (tables and the
library), `result` (an earlier run) and `samples` (tensors at several frequencies).
"""
