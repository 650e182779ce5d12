"""How the quantities are spelled."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from whitneyhom.cell.model import Direction, Polarization
from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import quoted
from whitneyhom.results.columns import ENTRY_NAMES

FILL = "fill"
# The 36 entries of ζ in row-major order, as in `eps_xy`.
ENTRIES = tuple(name.replace("epsilon", "eps") for name in ENTRY_NAMES)
SYMBOLS = {"eps": "ε", "xi": "ξ", "eta": "η", "mu": "μ"}
CIRCULAR = ("plus", "minus")
# For each polarization, the components of (E, H) that its waves have.
FIELDS_OF = {"Ez": (2, 3, 4), "Hz": (0, 1, 5), "3D": (0, 1, 2, 3, 4, 5)}
_BLOCKS = {"epsilon": "eps", "µ": "mu"} | {symbol: block for block, symbol in SYMBOLS.items()}
_WAVE = re.compile(r"([nZ])_(m?[xyz]|(?:m?[0-9]){3})(plus|minus|[xyz]|xm?[yz]|ym?z)")
_EXAMPLES = "eps_xx, mu_zz, xi_yz, eta_zy, n_xy, Z_xy, n_xplus or fill"


@dataclass(frozen=True)
class WaveName:
    """The index ("n") or the impedance ("Z") of a Bloch wave.

    direction: a Cartesian axis, or three lattice indices as in "110". An "m" stands for a minus sign.
    polarization: the axis of E, two axes for their sum or difference ("yz", "ymz"), or one of CIRCULAR.
    """

    symbol: str
    direction: str
    polarization: str

    def __str__(self) -> str:
        return f"{self.symbol}_{self.direction}{self.polarization}"

    def is_orthogonal_to(self, other: "WaveName") -> bool:
        """Whether the two are the orthogonal polarizations of one direction."""
        first, second = sorted((self.polarization, other.polarization), key=len)
        is_pair = (first, second) == CIRCULAR or len(second) == 1 or first == second.replace("m", "")
        return self.direction == other.direction and first != second and is_pair


def wave_name(name: str) -> WaveName | None:
    return WaveName(*match.groups()) if (match := _WAVE.fullmatch(name)) else None


def polarizations_of(name: str, dimension: int) -> list[Polarization]:
    """The polarizations whose waves determine a quantity."""
    if name == FILL:
        return []
    if dimension == 3:
        return ["3D"]
    if wave := wave_name(name):
        return ["Ez" if wave.polarization == "z" else "Hz"]
    planar: list[Polarization] = ["Ez", "Hz"]
    return [each for each in planar if set(divmod(ENTRIES.index(name), 6)) & set(FIELDS_OF[each])]


def lattice_indices(direction: str) -> Direction | None:
    """(1, -1, 0) for "1m10", and None for a Cartesian axis."""
    indices = [int(index.replace("m", "-")) for index in re.findall("m?[0-9]", direction)]
    return (indices[0], indices[1], indices[2]) if indices else None


def direction_text(direction: str) -> str:
    """As in "-x" or "[1,-1,0]"."""
    indices = lattice_indices(direction)
    return f"[{','.join(map(str, indices))}]" if indices else direction.replace("m", "-")


def polarization_text(polarization: str) -> str:
    if polarization in CIRCULAR:
        return f"helicity {'+-'[CIRCULAR.index(polarization)]}1"
    return "E along " + ("-" if "m" in polarization else "+").join(polarization.replace("m", ""))


def with_symbol(name: str) -> str:
    """`eps_xx` as ε_xx. Any other name stays."""
    block, _, axes = name.partition("_")
    return f"{SYMBOLS[block]}_{axes}" if name in ENTRIES else name


def standard_name(typed: str) -> str:
    """The usual spelling of a quantity's name. Raises InputError if it names none."""
    start, _, rest = typed.partition("_")
    start = {"z": "Z"}.get(start.lower(), _BLOCKS.get(start.lower(), start.lower()))
    name = f"{start}_{rest.lower()}" if rest else start
    if name == FILL or name in ENTRIES:
        return name
    if (wave := wave_name(name)) and wave.direction != "000":
        if (axis := wave.direction[-1]) in wave.polarization:
            first, second = (other for other in "xyz" if other != axis)
            stem = f"{wave.symbol}_{wave.direction}"
            raise InputError(
                f"{quoted(typed)} would be a wave along {axis} with its E along {axis}; "
                f"write {stem}{first} or {stem}{second}"
            )
        return name
    known = [*ENTRIES, FILL, *(f"{s}_{a}{b}" for s in "nZ" for a in "xyz" for b in "xyz" if a != b)]
    close = get_close_matches(name[:20], known, 1, 0.75)
    remedy = f"the nearest is {close[0]}" if close else f"use names such as {_EXAMPLES}"
    raise InputError(f"{quoted(typed)} is not the name of a quantity; {remedy}")
