"""The registry of engines. Each is a package of `waves` whose `OFFER` says what it suits and costs."""

from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module

from whitneyhom.cell.model import Cell, MeshOptions
from whitneyhom.errors import InputError, WhomError
from whitneyhom.machine import Cost
from whitneyhom.waves.interface import Engine, Offer

# The faster first.
NAMES = ("harmonics", "layers", "fem")


def _offer(name: str) -> Offer:
    return import_module(f"whitneyhom.waves.{name}").OFFER


def engine_names(cell: Cell) -> tuple[str, ...]:
    """The engines to try, in order. The next is used only where one misses the tolerance."""
    suited = [name for name in NAMES if not _offer(name).objection(cell)]
    if cell.engine != "auto":
        if objection := _offer(cell.engine).objection(cell):
            others = " or ".join(["auto", *suited])
            raise InputError(
                f"the {cell.engine} engine cannot solve this cell: {objection}; use engine: {others}"
            )
        suited = [cell.engine]
    if not suited:
        raise InputError(
            f"no engine can solve this cell; as to {NAMES[-1]}, {_offer(NAMES[-1]).objection(cell)}"
        )
    usable = [name for name in suited if not _offer(name).missing()]
    if not usable:
        raise InputError("; ".join(_offer(name).missing() or "" for name in suited))
    # An order or a size for the mesh is a wish for an engine that has one.
    if MeshOptions(memory=cell.mesh.memory) != cell.mesh:
        usable = [name for name in usable if _offer(name).has_mesh] or usable
    return tuple(usable)


def cost(cell: Cell) -> Cost:
    """That of the engine which is tried first."""
    return _offer(engine_names(cell)[0]).costs[cell.lattice.dimension]


def warm_up(cell: Cell) -> None:
    """Have what the first engine needs loaded meanwhile."""
    with suppress(WhomError):  # the solve reports it
        _offer(engine_names(cell)[0]).warm_up()


class Engines:
    """Those of one cell, by name. Each is built when it is first needed, and keeps what it can use again."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self.names = cell, engine_names(cell)
        self.batch, self.spread = _offer(self.names[0]).batch, _offer(self.names[0]).spread
        self._built: dict[str, Engine] = {}

    def __iter__(self) -> Iterator[tuple[str, Engine]]:
        for name in self.names:
            if name not in self._built:
                _offer(name).warm_up()
                self._built[name] = _offer(name).build(self._cell)
            yield name, self._built[name]
