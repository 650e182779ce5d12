"""Applying `--set PATH=VALUE` to a file's tree."""

from collections.abc import Mapping
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.document import fold, read_document
from whitneyhom.reading.mistakes import Collector, Mistakes, Place, causes, dotted
from whitneyhom.reading.paths import parse_path, with_value
from whitneyhom.reading.schema.parameters import Parameters
from whitneyhom.reading.schema.spectrum import SPECTRAL_KEYS
from whitneyhom.reading.writing import as_tree, flow_text

_SHOWN = 60  # characters of a value, where a message names the option that set it


class Overrides:
    """`texts` has each override as YAML, `places` its place, and `settings` those that label a result."""

    def __init__(self, tree: dict[str, Any], origins: dict[Place, int | str]) -> None:
        self.tree, self.origins = tree, origins
        self.texts: dict[str, str] = {}
        self.places: list[Place] = []
        self.settings: dict[Place, Any] = {}

    def apply(self, overrides: Mapping[str, object], collector: Collector) -> None:
        for path, given in overrides.items():
            try:
                self.texts[path] = given if isinstance(given, str) else flow_text(as_tree(given))
                self._apply(path, self.texts[path])
            except InputError as error:
                self.origins[(path,)] = "--set"
                for cause in causes(error):
                    collector.add((path,), cause)

    def _apply(self, path: str, text: str) -> None:
        place = self._place(path)
        document = read_document(text, place)
        if document.mistakes:
            raise Mistakes(document.mistakes)
        if document.tree is None and not text.strip():
            raise InputError("the value is missing; give one after the = sign, or null to remove the key")
        if len(place) == 1 and place[0] in SPECTRAL_KEYS and document.tree is not None:
            self.tree = {key: value for key, value in self.tree.items() if key not in SPECTRAL_KEYS}
        # A value that is set is no longer swept.
        swept = [key for key, other in self._swept().items() if other[: len(place)] == place]
        for key in swept:
            self.tree = with_value(self.tree, ("sweep", key), None)
        value = document.tree
        if place[0] == "parameters":
            value = Parameters.as_far_as_valid(self.tree).with_own_unit(place, value)
        if value is not None or not swept:
            self.tree = with_value(self.tree, place, value)
        self.places.append(place)
        for stale in [other for other in self.origins if other[: len(place)] == place]:
            del self.origins[stale]
        for length in range(1, len(place) + 1):
            self.origins.setdefault(place[:length], f"--set {path}={text[:_SHOWN]}")
        if place[0] not in (*SPECTRAL_KEYS, "sweep") and document.tree is not None:
            self.settings[place] = value

    def _swept(self) -> dict[str, Place]:
        places, sweep = {}, self.tree.get("sweep")
        for key in list(sweep)[: limits.SCANNED] if isinstance(sweep, dict) else ():
            # A bad path is reported with the sweep.
            with Collector().at():
                places[key] = parse_path(key, self.tree)
        return places

    def _place(self, path: str) -> Place:
        """Under `sweep`, a whole path is one key."""
        head, _, rest = path.partition(".")
        if fold(head) != "sweep" or not rest:
            return parse_path(path, self.tree)
        target = parse_path(rest, self.tree)
        is_part = len(target) > 1 + (target[0] == "parameters")
        is_in_range = is_part and target[-1] in ("from", "to", "points", "step", "spacing")
        part = target[-1:] if is_in_range else ()
        target = target[: len(target) - len(part)]
        if len(target) == 1 and target[0] in SPECTRAL_KEYS:
            return (*target, *part)
        key = next((key for key, other in self._swept().items() if other == target), dotted(target))
        return ("sweep", key, *part)
