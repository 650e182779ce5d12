"""A file's S-parameters beside those of a slab, as `whom slab --compare` gives them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.json_text import plain

# The error in an S-parameter whose effect on ε and μ is reported: that of a well-calibrated instrument.
PROBE = 0.01
# Retrieved values are flagged if that error moves them by more than this share.
LARGEST_SPREAD = 0.25


@dataclass(frozen=True)
class NetworkRequest:
    """The options as typed. `shift` is one length for both reference planes, or two with a comma between."""

    path: str
    shift: str = "0"
    convention: str = "engineering"
    polarization: str | None = None
    renormalize: bool = False


@dataclass(frozen=True, eq=False)
class Retrieved:
    """ε and μ from S11 and S21, with loss positive. Arrays are (frequencies,).

    index: kx/ω. spread: the most that ε or μ moves, relative to itself or 1, for an error `PROBE` in S.
    slip: the phase across the slab less that of the cell's Bloch wave, in radians.
    """

    epsilon: Array
    mu: Array
    index: Array
    spread: Array
    slip: Array

    @property
    def flags(self) -> Array:
        """Why a value is in doubt, or "". A slip of over a quarter turn is halfway to another branch."""
        causes = np.isnan(self.epsilon), np.abs(self.slip) > np.pi / 2, ~(self.spread <= LARGEST_SPREAD)
        return np.select(causes, ["undetermined", "branch", "sensitive"], "")


@dataclass(frozen=True, eq=False)
class NetworkComparison:
    """Arrays start with the slab's frequencies.

    s: (frequencies, ports, ports) of the "file" and of each slab, at its faces and in the file's convention.
    retrieved: of the "file" and of the real slab, the "lattice"; empty if there is one port.
    bloch_index: kx/ω of the cell's Bloch wave.
    """

    request: NetworkRequest
    polarization: str
    s: dict[str, Array]
    retrieved: dict[str, Retrieved]
    bloch_index: Array
    warnings: tuple[str, ...]

    def difference(self, model: str = "lattice") -> Array:
        """(frequencies,): the largest |ΔS| between the file and a slab."""
        return np.fmax.reduce(np.abs(self.s["file"] - self.s[model]), axis=(1, 2))

    def plain(self) -> dict[str, Any]:
        """The comparison as JSON holds it."""
        retrieved = {
            name: {key: plain(values) for key, values in vars(found).items()} | {"flag": found.flags.tolist()}
            for name, found in self.retrieved.items()
        }
        return {
            "file": self.request.path,
            "convention": self.request.convention,
            "polarization": self.polarization,
            "s": {name: plain(values) for name, values in self.s.items()},
            "difference": {model: plain(self.difference(model)) for model in self.s if model != "file"},
            "retrieved": retrieved,
            "bloch_index": plain(self.bloch_index),
            "warnings": self.warnings,
        }
