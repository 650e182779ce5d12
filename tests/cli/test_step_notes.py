"""What only the mesher can say of a cell file."""

import subprocess
import sys

import pytest
from cli.driving import whom, write

MAKE = "from netgen.occ import Box; Box((-3, -3, -3), (3, 3, 3)).WriteStep('part.step')"
PART = "{shape: file, path: part.step, material: 2}"


@pytest.mark.fem
@pytest.mark.usefixtures("empty_folder")
def test_an_inclusion_that_a_step_solid_covers_is_announced():
    subprocess.run([sys.executable, "-c", MAKE], check=True, capture_output=True)
    for radius, is_hidden in ((2, True), (4, False)):
        inclusions = f"{{shape: sphere, radius: {radius}, material: 4}}, {PART}"
        cell = write(f"lattice: {{type: cubic, a: 10}}\nfrequency: 0.1\ninclusions: [{inclusions}]")
        assert ("inclusions.0: later inclusions cover it" in whom("validate", cell).output) == is_hidden
