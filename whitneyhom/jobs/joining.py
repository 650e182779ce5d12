"""The one study whose sweep spans the studies of a `--set` loop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.axes import label
from whitneyhom.reading.document import read_document
from whitneyhom.reading.load import parse_cell
from whitneyhom.reading.mistakes import Place, dotted
from whitneyhom.reading.paths import parse_path, value_at
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.ranges import expand
from whitneyhom.reading.schema.parameters import Parameters
from whitneyhom.reading.sources import Sources
from whitneyhom.reading.study import Study
from whitneyhom.reading.writing import flow_text


@dataclass(frozen=True)
class Joined:
    """`places[n]` has, for each point of study n, its place in `study`; both count in row-major order."""

    study: Study
    places: tuple[Array, ...]


def _spectrum(study: Study) -> Place:
    return ("wavelength",) if study.template.tree.get("wavelength") is not None else ("frequency",)


def _own_axes(study: Study) -> list[Place]:
    return [*(variation.place for variation in study.template.variations), _spectrum(study)]


def _values(study: Study, place: Place, name: str, parameters: Parameters) -> list[Any]:
    """What a study has at a place, as it was typed: the values that it sweeps there, or its only one.

    Frequencies are worked out with the same `parameters` for all studies, so that one expression is one axis.
    """
    for variation in study.template.variations:
        if variation.place == place:
            return [value for _, value in variation.entries]
    if place == _spectrum(study):
        spectrum = parameters.substituted(study.template.tree[str(place[0])], place)
        return [value for _, value in expand(spectrum, Context(Sources()), limits.POINTS)]
    for tree in _trees(study):
        if (value := value_at(tree, place)) is not None:
            return [value]
    raise InputError(
        f"{name}: it gives no `{dotted(place)}`, which others do. Run it with --set as they were."
    )


def _trees(study: Study) -> Iterator[Any]:
    """The file's own tree and then, only if asked for, the one with the defaults."""
    yield study.template.tree
    yield read_document(study.resolved()).tree


def _union(place: Place, lists: list[list[Any]], tree: dict[str, Any]) -> tuple[list[Any], list[Array]]:
    """Each value once, and where each list's values stand among them. Joined numbers are sorted."""
    given = [value for values in lists for value in values]
    labels = label(place, given, tree).values
    keys: list[Any] = [v if isinstance(v, str) else (float(f"{v.real:.13g}"), v.imag) for v in labels]
    first = dict(zip(reversed(keys), reversed(given), strict=True))
    order = list(dict.fromkeys(keys))
    if len(order) > len(lists[0]) and not isinstance(order[0], str):
        order.sort()
    position = {key: number for number, key in enumerate(order)}
    ends = np.cumsum([len(values) for values in lists])[:-1]
    return [first[key] for key in order], np.split(np.array([position[key] for key in keys]), ends)


def join(studies: Sequence[Study], names: Sequence[str]) -> Joined:
    first = studies[0]
    tree = first.template.tree
    if other := next(
        (n for n, s in zip(names, studies, strict=True) if _spectrum(s) != _spectrum(first)), None
    ):
        raise InputError(
            f"{other} and {names[0]}: one has `frequency` and one `wavelength`. Use one of them."
        )
    swept = dict.fromkeys(place for study in studies for place in _own_axes(study))
    settings = dict.fromkeys(parse_path(path, tree) for study in studies for path in study.parameters)
    overrides, positions = dict(first.overrides), {}
    parameters = Parameters(first.template.tree_at((0,) * len(first.axes)))
    for place in swept | settings:
        lists = [_values(study, place, name, parameters) for study, name in zip(studies, names, strict=True)]
        values, positions[place] = _union(place, lists, tree)
        if len(values) > len(lists[0]) or (place in swept and place not in _own_axes(first)):
            overrides = {path: text for path, text in overrides.items() if parse_path(path, tree) != place}
            key = place[0] if place == _spectrum(first) else f"sweep.{dotted(place)}"
            overrides.pop(str(key), None)
            overrides[str(key)] = flow_text(values)
    files = {name: content for study in reversed(studies) for name, content in study.files.items()}
    try:
        study = parse_cell(first.text, first.name, overrides, files)
    except InputError as error:
        raise InputError(f"These files cannot be joined, since no sweep would give them:\n{error}") from None
    shape, places = (*study.shape, len(study.frequencies)), []
    for number, part in enumerate(studies):
        own = dict(
            zip(_own_axes(part), np.indices((*part.shape, len(part.frequencies)), sparse=True), strict=True)
        )
        index = [positions[place][number][own.get(place, 0)] for place in _own_axes(study)]
        places.append(np.ravel_multi_index(index, shape))
    return Joined(study, tuple(places))
