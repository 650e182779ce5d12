"""What fills a region at one frequency."""

from dataclasses import dataclass, replace

import numpy as np

# Far above rounding, and far below any tolerance that it could disturb.
_TRACE_OF_LOSS = 1e-6


@dataclass(frozen=True)
class Medium:
    """Matter of permittivity `eps`, with loss as Im ε > 0. A perfect conductor has no field and no ε."""

    eps: complex = 1 + 0j
    is_conductor: bool = False

    @property
    def is_lossless(self) -> bool:
        return not self.eps.imag

    @property
    def is_passive(self) -> bool:
        return self.eps.imag >= 0

    @property
    def index(self) -> complex:
        """n = k/ω, with Im n >= 0; 0 in a perfect conductor."""
        n = 0j if self.is_conductor else complex(np.sqrt(self.eps))
        return complex(n.real, abs(n.imag))

    def slightly_lossy(self) -> "Medium":
        """With a trace of loss, to settle what a lossless cell leaves open. Vacuum stays as it is."""
        if self.is_conductor:
            return self
        return replace(self, eps=self.eps + 1j * _TRACE_OF_LOSS * abs(self.eps - 1))


CONDUCTOR = Medium(complex(np.nan, 0), is_conductor=True)
# One medium for each region of a geometry.
Media = tuple[Medium, ...]


def are_lossless(media: Media) -> bool:
    return all(medium.is_lossless for medium in media)


def slightly_lossy(media: Media) -> Media:
    return tuple(medium.slightly_lossy() for medium in media)


def conductors(media: Media) -> tuple[int, ...]:
    """The regions that hold no field."""
    return tuple(region for region, medium in enumerate(media) if medium.is_conductor)
