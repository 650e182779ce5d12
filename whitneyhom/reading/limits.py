"""Bounds on what a cell file may ask for. They lie far above real use, and keep a refusal cheap."""

CELL_BYTES = 2_000_000
DATA_BYTES = 20_000_000
STEP_BYTES = 100_000_000
TOTAL_BYTES = 200_000_000
TABLE_ROWS = 200_000
TABLE_LINE = 5_000
TABLE_PROSE = 30_000
NESTING = 20
NODES = 50_000
VALUE_CHARACTERS = 1_000
INCLUSIONS = 1_000
MATERIALS = 1_000
TERMS = 100  # of a model, or columns of a table
VERTICES = 1_000
PATTERN_VERTICES = 5_000  # of a layout's layer, once its polygons are merged
MERGING_VERTICES = 20_000  # of one outline, or of the part of a layer that has been merged so far
CROSSINGS = 10_000  # of sides, in one step of merging
NEAR_PAIRS = 20_000_000  # of sides whose boxes overlap, likewise; 1,250 slanted strips have 6 million
NESTED_PAIRS = 2_000_000  # of outlines, one within the other's box; 1,250 concentric squares have 1.6 million
DRAWN_VERTICES = 500_000
DRAWN_ENTITIES = 20_000
IMAGES = 1_000
FREQUENCIES = 100_000
AXES = 12
AXIS_POINTS = 10_000
POINTS = 1_000_000
DIRECTION_INDEX = 4
MISTAKES_LISTED = 50
TURNS = 1_000
SCANNED = 100  # keys or rows that are looked at for a guess
LINE_SCANNED = 200  # characters or cells of a line, likewise
HUGE = 1e30  # no measured number; products of a few that are smaller cannot overflow

# In units of a, and of a/λ₀. Beyond them a unit has been left out or mistaken.
SHORTEST = 1e-9
LONGEST = 1e4
LOWEST_FREQUENCY = 1e-12
HIGHEST_FREQUENCY = 100
HIGHEST_RESONANCE = 1e9
