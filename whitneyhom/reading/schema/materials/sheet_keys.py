"""What covers a sheet: a resistance, a conductance or graphene."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from whitneyhom.cell.graphene import Graphene
from whitneyhom.cell.materials import APERTURE, PEC, VACUUM, Material, SheetMaterial
from whitneyhom.errors import InputError
from whitneyhom.reading import units
from whitneyhom.reading.schema.core import constants
from whitneyhom.reading.schema.core.constants import bounded, in_physics, in_units
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import NUMBER

_HERTZ_PER_KELVIN = 1.380_649e-23 / 6.626_070_15e-34  # k/h, exact in the SI


def _sheet_value(title: str, bases: Mapping[str, float], example: str) -> Read:
    return Read(lambda value, context: in_physics(in_units(value, bases, example), context), title, NUMBER)


RESISTANCE = _sheet_value("complex number, in ohm", constants.OHMS, "500 ohm or 50+20j ohm")
CONDUCTANCE = _sheet_value("complex number, in S", constants.SIEMENS, "2 mS or 1+0.5j mS")


def constant_sheet(value: complex, is_resistance: bool, gain: bool) -> Material:
    """From ohms or siemens."""
    if value.real < 0 and not gain:
        raise InputError(
            "a negative real part means gain in either sign convention; make it positive, or add `gain: true`"
        )
    if is_resistance:
        return SheetMaterial(units.VACUUM_IMPEDANCE / value) if value else PEC
    return SheetMaterial(units.VACUUM_IMPEDANCE * value)


class GrapheneKeys(Section, title="Graphene"):
    """One layer of graphene, by Kubo's formula for both bands. The cell needs units."""

    example = "graphene: {chemical_potential: 0.4 eV, relaxation_time: 0.1 ps, temperature: 300 K}"
    synonyms = (
        dict.fromkeys(("fermi_level", "fermi_energy", "ef", "e_f", "mu", "mu_c"), "chemical_potential")
        | dict.fromkeys(("tau", "scattering_time", "lifetime"), "relaxation_time")
        | {"t": "temperature"}
    )
    refusals = {"mobility": "give `relaxation_time`, which is mobility × chemical potential / (e v_F²)"}

    chemical_potential: Annotated[float, bounded("energy", constants.ELECTRONVOLTS, -5, 5, "0.4 eV")] = Field(
        description="From the Dirac point. A bare number is in eV."
    )
    relaxation_time: Annotated[float, bounded("time", constants.SECONDS, 1e-17, 1e-6, "0.1 ps")] = Field(
        description="τ, which enters both bands as ω + i/τ. A bare number is in seconds."
    )
    temperature: Annotated[float, bounded("temperature", constants.KELVINS, 0, 1e5, "300 K")] = Field(
        300, description="In kelvins."
    )

    def build(self, context: Context) -> Material:
        per_hertz = context.known_scale().metres("graphene") / units.SPEED_OF_LIGHT
        return Graphene(
            chemical_potential=abs(self.chemical_potential) * units.HERTZ_PER_ELECTRONVOLT * per_hertz,
            damping=per_hertz / (math.tau * self.relaxation_time),
            thermal=self.temperature * _HERTZ_PER_KELVIN * per_hertz,
        )


def check_bulk(material: Material, remedy: str) -> None:
    """`remedy` says how to make a sheet in this place."""
    if material == APERTURE:
        raise InputError(f"an aperture only cuts sheets; {remedy}, or use vacuum for a hole in a solid")
    if material.is_sheet:
        raise InputError(f"this material covers a sheet, and cannot fill a volume; {remedy}")


def check_sheet(material: Material, remedy: str) -> None:
    """`remedy` says how to make a solid in this place."""
    if material == VACUUM:
        raise InputError(f"a sheet cannot be of vacuum; write `aperture` to cut earlier sheets, or {remedy}")
    if not (material.is_sheet or material == PEC):
        raise InputError(
            f"a sheet has no thickness for this material to fill; {remedy}, or use pec, "
            "`sheet_resistance`, `sheet_conductance` or `graphene`"
        )


def _graphene(value: Any, context: Context) -> Material:
    return GrapheneKeys.read(value, context).build(context)


GRAPHENE = Read(_graphene, "[graphene](#graphene)", GrapheneKeys.model_json_schema)
