"""Reading and checking a cell file."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.axes import SweptPath, Variation, label, lift_spectrum, read_variations
from whitneyhom.reading.document import read_document
from whitneyhom.reading.encoding import decode
from whitneyhom.reading.file_bytes import read_limited
from whitneyhom.reading.mistakes import Collector, Mistake, Mistakes, Place, dotted, printable, quoted, report
from whitneyhom.reading.overrides import Overrides
from whitneyhom.reading.remarks import alias_remarks, remarks, unused_remarks
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.sources import Sources
from whitneyhom.reading.study import Study, Template
from whitneyhom.reading.writing import as_tree, block_text


def load_cell(
    path: str | os.PathLike[str] | Mapping[str, object], overrides: Mapping[str, object] | None = None
) -> Study:
    """Reads a cell file, and the files that it names.

    In place of the file's path, a dict may hold its keys. The files that it names are in the current folder.
    `overrides` maps paths such as `inclusions.0.radius` to Python values, or to strings that are read as
    YAML. Raises InputError with every mistake, one a line.
    """
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"The overrides are a dict, as in {{'w': 0.3}}, not a {type(overrides).__name__}.")
    if isinstance(path, Mapping):
        return _from_dict(path, overrides)
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"A cell is the path of its file or a dict of its keys, not a {type(path).__name__}."
        )
    path = Path(path)
    try:
        text = decode(read_limited(path, limits.CELL_BYTES))
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None
    return _study(text, path.name, str(path), overrides or {}, Sources(path.parent))


def _from_dict(keys: Mapping[str, object], overrides: Mapping[str, object] | None) -> Study:
    """The dict is written as a cell file, which a result can store. Its lines mean nothing to the caller."""
    try:
        return parse_cell(block_text(as_tree(keys)), "cell", overrides)
    except InputError as error:
        raise InputError(re.sub(r"(?m)^cell:[0-9]+:", "cell:", str(error))) from None


def parse_cell(
    text: str,
    name: str = "cell.yaml",
    overrides: Mapping[str, object] | None = None,
    files: Mapping[str, bytes] | None = None,
) -> Study:
    """As `load_cell`, from text. Named files come from `files`, or if None from the current folder."""
    if len(text) > limits.CELL_BYTES:
        raise InputError(f"{name}: the text passes the limit of {limits.CELL_BYTES // 10**6} MB; shorten it")
    sources = Sources(Path()) if files is None else Sources(stored=files)
    return _study(text, name, name, overrides or {}, sources)


def with_overrides(study: Study, overrides: Mapping[str, object]) -> Study:
    """The study with more overrides. Files that it has read stay as they were read."""
    kept = {path: value for path, value in study.overrides.items() if path not in overrides}
    return _study(
        study.text, study.name, study.name, kept | dict(overrides), Sources(study.folder, study.files)
    )


def _study(text: str, name: str, shown: str, overrides: Mapping[str, object], sources: Sources) -> Study:
    origins: dict[Place, int | str] = {}
    collector = Collector()
    with collector.at():
        document = read_document(text)
        origins |= document.lines.items()
        if document.mistakes:
            collector.add((), Mistakes(document.mistakes))
        if not isinstance(document.tree, dict):
            held = document.tree
            found = "is empty" if held is None else f"holds {quoted(held)}, not `key: value` lines"
            raise InputError(f"the file {found}; `whom init rods` writes an example")
        changes = Overrides(lift_spectrum(document.tree, origins), origins)
        changes.apply(overrides, collector)
        tree = lift_spectrum(changes.tree, origins)
        template = Template(tree, tuple(read_variations(tree, collector)), origins)
        template, context = _checked(template, sources, collector)
        axes = tuple(_axis(variation, tree, collector) for variation in template.variations)
    if collector.failed:
        raise report(shown, collector.found, origins)
    settings = [label(place, [value], tree) for place, value in changes.settings.items()]
    changed = [*changes.places, *(variation.place for variation in template.variations)]
    context.notes += alias_remarks(document, changed) + unused_remarks(tree, context.used_parameters)
    return Study(
        name=name,
        text=text,
        overrides=changes.texts,
        files=sources.used,
        parameters={setting.path: setting.values[0] for setting in settings},
        parameter_units={setting.path: setting.unit for setting in settings},
        axes=axes,
        frequencies=context.frequencies,
        spectral_unit=context.spectral_unit,
        references=tuple(dict.fromkeys(context.references)),
        notes=tuple(dict.fromkeys(context.notes)),
        template=template,
        folder=sources.folder and sources.folder.absolute(),
    )


def _checked(template: Template, sources: Sources, collector: Collector) -> tuple[Template, Context]:
    """A stack is 3D in all of its cells if it is in any."""
    found = Collector()
    context = _check_cells(template, sources, found)
    if context.is_stack and context.wants_3d and template.stack_dimension == 2:
        return _checked(replace(template, stack_dimension=3), sources, collector)
    with collector.at():
        found.finish()
    return template, context


def _check_cells(template: Template, sources: Sources, collector: Collector) -> Context:
    """Returns the first cell's context, with the references and notes of all."""
    first, seen, failures = None, set(), 0
    ends = {tuple(end * (len(each.entries) - 1) for each in template.variations) for end in (0, 1)}
    for index in template.sample():
        context = Context(sources)
        try:
            cell = template.read(index, context)
            if index in ends and not context.is_stack:
                context.notes += [
                    f"At an end of the sweep, {note}" if _moves(template) else note for note in remarks(cell)
                ]
            if first and first.dimension not in (None, context.dimension):
                key = next(each.key for each in template.variations if each.place[0] == "lattice")
                message = "2D and 3D cells cannot share a result; run them apart"
                raise Mistakes([Mistake(("sweep", key), message)])
            if first and first.frequencies and len(first.frequencies) != len(context.frequencies):
                message = "its cells have different numbers of frequencies; run them apart"
                raise Mistakes([Mistake(("sweep",), message)])
        except Mistakes as error:
            # One mistake for each place: a range that runs out of bounds would give hundreds.
            collector.add((), Mistakes(mistake for mistake in error.found if mistake.place not in seen))
            seen |= {mistake.place for mistake in error.found}
            failures += 1
        if first:
            first.references += context.references
            first.notes += context.notes
            first.used_parameters |= context.used_parameters
            first.wants_3d |= context.wants_3d
        first = first or context
        if failures > limits.MISTAKES_LISTED or collector.is_full:
            break
    return first or Context(sources)


def _moves(template: Template) -> bool:
    return any(each.place[0] in ("inclusions", "lattice", "parameters") for each in template.variations)


def _axis(variation: Variation, tree: dict[str, Any], collector: Collector) -> SweptPath:
    axis = label(variation.place, [value for _, value in variation.entries], tree)
    if len(set(axis.values)) < len(axis.values):
        collector.add(
            ("sweep", variation.key), f"a value of `{dotted(variation.place)}` is repeated; give each once"
        )
    return axis
