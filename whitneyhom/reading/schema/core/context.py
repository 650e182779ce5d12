"""What the keys read so far have settled, and the later ones depend on."""

from dataclasses import dataclass, field

from whitneyhom.cell.geometry import ORIGIN, Lattice, Vector
from whitneyhom.cell.materials import Material
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Mistakes, quoted
from whitneyhom.reading.numerals import Quantity, rounded
from whitneyhom.reading.sources import Sources


@dataclass(frozen=True)
class LengthScale:
    """`a` is in metres if `physical`. `unit` is the metres in a bare length, if the file has that key."""

    a: float
    physical: bool
    unit: float | None

    def length(self, given: Quantity) -> float:
        """In units of a."""
        if given.unit:
            size = units.in_si(given, "length")
            if size and not self.physical:
                raise InputError(
                    f"{quoted(given)} has a unit but the lattice has none; give every length a unit, "
                    "or add a line such as `unit: nm`"
                )
        elif self.physical and self.unit is None and given.value:
            raise InputError(
                f"{quoted(given)} has no unit but the lattice has one; write the unit, as in "
                f"`{given} nm`, or add a line such as `unit: nm`"
            )
        else:
            size = given.value * (self.unit or 1)
        return size if self.a == 1 and not self.physical else rounded(size / self.a)

    def frequency(self, given: Quantity) -> float:
        """As a/λ₀."""
        if not given.unit:
            return given.value
        hertz = units.in_si(given, "frequency")
        return hertz and hertz * self.metres(quoted(given)) / units.SPEED_OF_LIGHT

    def metres(self, subject: str) -> float:
        """The lattice constant, for a subject that has a physical scale of its own."""
        if not self.physical:
            raise InputError(
                f"{subject} needs a cell of physical size, but the lengths have no unit; "
                "write one, as in `a: 500 nm`, or add a line such as `unit: mm`"
            )
        return self.a


@dataclass
class Context:
    """A None is unknown because of a mistake that is already noted; the checks that need it are skipped."""

    sources: Sources
    unit: float | None = None
    has_unit_key: bool = False
    engineering: bool | None = False
    dimension: int | None = None
    scale: LengthScale | None = None
    lattice: Lattice | None = None
    frequencies: tuple[float, ...] = ()
    spectral_unit: str = ""
    named: dict[str, Material | None] = field(default_factory=dict)
    references: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    used_parameters: set[str] = field(default_factory=set)
    # Where a centred lattice repeats each inclusion.
    sites: tuple[Vector, ...] = (ORIGIN,)
    # A cell of `layers` is read as 2D, and again as 3D if something in it `wants_3d`.
    is_stack: bool = False
    stack_dimension: int = 2
    wants_3d: bool = False

    def needs_3d(self, message: str) -> InputError:
        """The refusal of what a 2D cell cannot hold."""
        self.wants_3d = True
        return InputError(
            f"{message}, or use a 3D lattice such as cubic, in which rods are endless by default"
        )

    def known_scale(self) -> LengthScale:
        if self.scale is None:
            raise Mistakes
        return self.scale

    def length(self, given: Quantity) -> float:
        """A coordinate, in units of a."""
        if self.scale is None:
            return units.in_si(given, "length") if given.unit else given.value
        length = self.scale.length(given)
        if abs(length) > limits.LONGEST:
            raise InputError(
                f"{quoted(given)} is {abs(length):.3g} lattice constants, beyond the limit of "
                f"{limits.LONGEST:g}; check its unit"
            )
        return length

    def size(self, given: Quantity) -> float:
        """A positive length, in units of a."""
        if given.value <= 0:
            raise InputError(f"{quoted(given)} is not positive; give a length above 0")
        size = self.length(given)
        if self.scale and size < limits.SHORTEST:
            raise InputError(
                f"{quoted(given)} is {size:.3g} lattice constants, below the limit of "
                f"{limits.SHORTEST:g}; check its unit"
            )
        return size
