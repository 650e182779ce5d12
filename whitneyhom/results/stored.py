"""The input that a result carries with it: enough to run it again with no other file."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from whitneyhom.results.layout import Value

if TYPE_CHECKING:
    from whitneyhom.reading.study import Study


@dataclass(frozen=True)
class StoredInput:
    """The cell file as given (`text`) and as resolved, and all that it refers to.

    overrides: the `--set` values as typed. parameters, parameter_units: the same as a sweep would hold them.
    files: material data and STEP files, by the name that the cell file uses.
    references: the literature that the material data comes from.
    """

    name: str
    text: str
    resolved: str
    overrides: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, Value] = field(default_factory=dict)
    parameter_units: dict[str, str] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    references: tuple[str, ...] = ()

    @classmethod
    def of(cls, study: "Study") -> "StoredInput":
        return cls(
            name=study.name,
            text=study.text,
            resolved=study.resolved(),
            overrides=dict(study.overrides),
            parameters=dict(study.parameters),
            parameter_units=dict(study.parameter_units),
            files=dict(study.files),
            references=tuple(study.references),
        )

    def study(self) -> "Study":
        """The reader is loaded only here, since showing or exporting a result has no use for it."""
        from whitneyhom.reading.load import parse_cell

        return parse_cell(self.text, self.name, self.overrides, self.files)
