"""The registry of engines. Each is a package of `waves` whose `OFFER` says what it suits and costs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from whitneyhom.cell.model import Cell, MeshOptions
from whitneyhom.errors import InputError, WhomError
from whitneyhom.machine import Cost
from whitneyhom.waves.interface import Engine, Offer

# In the order in which they are tried, the fastest first.
NAMES = ("harmonics", "layers", "moments", "fem")


def _offer(name: str) -> Offer:
    return import_module(f"whitneyhom.waves.{name}").OFFER


def engine_names(cell: Cell) -> tuple[str, ...]:
    """The engines to try, in order. The next is used only where one misses the tolerance."""
    suited = [name for name in NAMES if not _offer(name).objection(cell)]
    held = cell.resolution
    if held and (held.engine not in NAMES or held.level < 0):
        raise InputError(f"a resolution needs one of the engines {', '.join(NAMES)}, and a level from 0 up")
    if (wanted := held.engine if held else cell.engine) != "auto":
        if objection := _offer(wanted).objection(cell):
            others = " or ".join(["auto", *suited])
            raise InputError(f"the {wanted} engine cannot solve this cell: {objection}; use engine: {others}")
        suited = [wanted]
    if not suited:
        raise InputError(
            f"no engine can solve this cell; as to {NAMES[-1]}, {_offer(NAMES[-1]).objection(cell)}"
        )
    usable = [name for name in suited if not _offer(name).missing()]
    if not usable:
        raise InputError("; ".join(_offer(name).missing() or "" for name in suited))
    # A cell that sets mesh.order or mesh.size prefers an engine with a mesh.
    if MeshOptions(memory=cell.mesh.memory) != cell.mesh:
        usable = [name for name in usable if _offer(name).has_mesh] or usable
    return tuple(usable)


def cost(cell: Cell) -> Cost:
    """The expected cost of the engine that is tried first, with the cell's memory limit."""
    return replace(_offer(engine_names(cell)[0]).costs[cell.lattice.dimension], limit=cell.mesh.memory)


def warm_up(cell: Cell) -> None:
    """Start loading, in the background, the libraries that the cell's first engine needs."""
    with suppress(WhomError):  # the solve reports it
        _offer(engine_names(cell)[0]).warm_up()


class Engines:
    """The engines of one cell, with their names. Each is built when it is first needed, and then kept."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.names = cell, engine_names(cell)
        self.batch, self.spread = _offer(self.names[0]).batch, _offer(self.names[0]).spread
        self._built: dict[str, Engine] = {}

    def is_sharpest(self, name: str) -> bool:
        return _offer(name).is_sharpest

    def __iter__(self) -> Iterator[tuple[str, Engine]]:
        for name in self.names:
            if name not in self._built:
                _offer(name).warm_up()
                self._built[name] = _offer(name).build(self.cell)
            yield name, self._built[name]
