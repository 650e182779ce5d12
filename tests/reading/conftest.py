import pytest

from whitneyhom.errors import InputError
from whitneyhom.reading.load import parse_cell


@pytest.fixture
def refusal():
    """The message with which a cell is refused."""

    def refuse(text, overrides=None, files=None):
        with pytest.raises(InputError) as caught:
            parse_cell(text, overrides=overrides, files=files or {})
        return str(caught.value)

    return refuse
