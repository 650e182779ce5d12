"""The cell as OpenCascade bodies, ready for Netgen.

`bodies` builds each shape, with `helix` and `step` for the two hard ones. `painting` combines them into one
body for each material, and `partition` glues those together with matching opposite walls. `overlay` does the
same for the plane of a patterned stack. `survey` samples the pieces' boundaries, so that gaps can be found.

`regions` tells which material or sheet lies at a point, using `rays` for STEP solids.
"""
