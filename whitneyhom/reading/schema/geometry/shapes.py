"""The keys of each shape."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import Field

from whitneyhom.cell import geometry
from whitneyhom.cell.geometry import NO_ROTATION, ORIGIN, Z_AXIS, Rotation, Vector
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Mistakes, mistake_at, read_each
from whitneyhom.reading.numerals import quantity
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.placement import AXIS, CENTER, ROTATION
from whitneyhom.reading.schema.core.section import MAGNETIC, Read, Section
from whitneyhom.reading.schema.core.values import (
    ENDLESS,
    HEIGHT,
    NAME,
    NUMBER,
    SIDES,
    SIZE,
    SIZES,
    array,
    choice,
    components,
    listed,
    or_endless,
    positive,
)
from whitneyhom.reading.schema.geometry.fit import covering, simple_polygon
from whitneyhom.reading.schema.materials.material import MATERIAL, material_schema

HEIGHT_MEANING = "3D only: the full height, centred on `center`. With 0 the shape is a sheet."


class Inclusion(Section):
    """The keys that every shape has."""

    example = "{shape: cylinder, radius: 0.3, material: 9.61}"
    synonyms = (
        dict.fromkeys(("centre", "position", "origin", "offset"), "center")
        | dict.fromkeys(("eps", "epsilon", "permittivity", "medium"), "material")
        | dict.fromkeys(("angle", "rotate"), "rotation")
    )
    refusals = {"diameter": "sizes are given by radius; write `radius`, with half this value", "mu": MAGNETIC}
    only_3d: ClassVar[bool] = False

    shape: Annotated[str, NAME] = Field(description="One of the shapes below.")
    # Read apart from the shape, so that a mistake in one hides none in the other.
    material: Annotated[Any, Read(lambda value, context: value, MATERIAL.title, material_schema)] = Field(
        description="What fills the shape."
    )
    center: Annotated[Vector, CENTER] = Field(
        ORIGIN, description="Cartesian, from the centre of the cell. The default is that centre."
    )
    rotation: Annotated[Rotation, ROTATION] = Field(
        NO_ROTATION,
        description="About `center`, counterclockwise. One angle turns about z; three turn about the fixed "
        "x, y and z, in that order.",
    )

    def build(self, context: Context) -> geometry.Shape:
        raise NotImplementedError


class CylinderKeys(Inclusion, title="Cylinder"):
    """A circular rod; a disc in 2D. Concentric shells are several cylinders, the largest first."""

    synonyms = {**Inclusion.synonyms, "r": "radius", "length": "height", "thickness": "height"}

    radius: Annotated[float, SIZE] = Field(description="The radius.")
    axis: Annotated[Vector, AXIS] = Field(Z_AXIS, description="3D only: its direction, z by default.")
    height: Annotated[float | None, HEIGHT] = Field(None, description=HEIGHT_MEANING)

    def build(self, context: Context) -> geometry.Shape:
        return geometry.Cylinder(self.radius, Z_AXIS if context.dimension == 2 else self.axis, self.height)


class SphereKeys(Inclusion, title="Sphere"):
    """A ball. 3D only."""

    example = "{shape: sphere, radius: 0.3, material: 12}"
    synonyms = {**Inclusion.synonyms, "r": "radius"}
    only_3d = True

    radius: Annotated[float, SIZE] = Field(description="The radius.")

    def build(self, context: Context) -> geometry.Shape:
        return geometry.Sphere(self.radius)


class BoxKeys(Inclusion, title="Box"):
    """A rectangular block; a rectangle in 2D."""

    example = "{shape: box, size: [0.4, 0.2], material: 4}"

    size: Annotated[Any, SIDES] = Field(
        description="The full sides, along x, y and z. With one 0 it is a sheet, or in 2D a strip."
    )

    def build(self, context: Context) -> geometry.Shape:
        if self.size.count(0) > 1:
            raise mistake_at(
                "size", message="only one side can be 0, which makes a sheet; give the others a length"
            )
        if context.lattice is None:
            raise Mistakes
        return geometry.Box(covering(self.size, self.rotation, context.lattice))


class EllipsoidKeys(Inclusion, title="Ellipsoid"):
    """An ellipsoid; an ellipse in 2D."""

    example = "{shape: ellipsoid, semi_axes: [0.4, 0.2], material: 4}"
    synonyms = {**Inclusion.synonyms, "radii": "semi_axes"}

    semi_axes: Annotated[Any, SIZES] = Field(description="The half lengths, along x, y and z.")

    def build(self, context: Context) -> geometry.Shape:
        return geometry.Ellipsoid(self.semi_axes)


def plane_points(value: Any, context: Context) -> tuple[tuple[float, ...], ...]:
    points = listed(value, "points", limits.VERTICES)
    return read_each(points, lambda xy: components(xy, 2, lambda x: context.length(quantity(x))))


def _vertices(value: Any, context: Context) -> tuple[tuple[float, float], ...]:
    return simple_polygon(plane_points(value, context))


class PrismKeys(Inclusion, title="Prism"):
    """A polygon in the xy plane, drawn out along z."""

    example = "{shape: prism, vertices: [[0, 0], [0.3, 0], [0, 0.3]], material: 4}"
    synonyms = {**Inclusion.synonyms, "points": "vertices", "thickness": "height"}

    vertices: Annotated[Any, Read(_vertices, "list of [x, y]", array(array(NUMBER, 2, 2), 3))] = Field(
        description="The corners, from `center`, in order around the outline. It may not cross itself."
    )
    height: Annotated[float | None, HEIGHT] = Field(None, description=HEIGHT_MEANING)

    def build(self, context: Context) -> geometry.Shape:
        return geometry.Prism(self.vertices, self.height)


class SplitRingKeys(Inclusion, title="SplitRing"):
    """A flat ring about z, with a slit through its +x side."""

    example = "{shape: split_ring, outer_radius: 0.35, inner_radius: 0.25, gap: 0.08, material: pec}"
    synonyms = {**Inclusion.synonyms, "thickness": "height"}

    form: Annotated[str, choice("round", "square")] = Field(
        "round", description="The radii of a square ring are its half sides."
    )
    outer_radius: Annotated[float, SIZE] = Field(description="The outer radius.")
    inner_radius: Annotated[float, SIZE] = Field(description="The radius of the hole.")
    gap: Annotated[float, SIZE] = Field(description="The width of the slit, whose sides are parallel.")
    height: Annotated[float | None, HEIGHT] = Field(None, description=HEIGHT_MEANING)

    def build(self, context: Context) -> geometry.Shape:
        if self.inner_radius >= self.outer_radius:
            raise mistake_at("inner_radius", message="it is not below `outer_radius`; make it smaller")
        if self.gap >= 2 * self.outer_radius:
            raise mistake_at("gap", message="the slit is as wide as the ring; make it narrower")
        if self.form == "round":
            return geometry.SplitRing(self.outer_radius, self.inner_radius, self.gap, self.height)
        outer, inner, slit = self.outer_radius, self.inner_radius, self.gap / 2
        if slit > inner:
            raise mistake_at(
                "gap", message="the slit is wider than the hole; give at most twice `inner_radius`"
            )
        lip = [(inner, slit), (inner, inner)] if slit < inner else []
        upper = [(-inner, inner), *lip[::-1], (outer, slit), (outer, outer), (-outer, outer)]
        return geometry.Prism((*upper, *((x, -y) for x, y in upper[::-1])), self.height)


class HelixKeys(Inclusion, title="Helix"):
    """A coil of round wire. Before any turn, its middle lies on the +x side of its axis. 3D only."""

    example = "{shape: helix, radius: 0.25, wire_radius: 0.05, pitch: 1, material: pec}"
    only_3d = True

    radius: Annotated[float, SIZE] = Field(description="From the axis to the centre of the wire.")
    wire_radius: Annotated[float, SIZE] = Field(description="The radius of the wire.")
    pitch: Annotated[float, SIZE] = Field(description="The rise in one turn.")
    turns: Annotated[
        float | None, Read(or_endless(lambda value, context: positive(value)), "number or `endless`", ENDLESS)
    ] = Field(None, description="If endless, a whole number of pitches must fit the period along the axis.")
    handedness: Annotated[str, choice("right", "left")] = Field("right", description="As of a screw.")
    axis: Annotated[Vector, AXIS] = Field(Z_AXIS, description="Its direction, z by default.")

    def build(self, context: Context) -> geometry.Shape:
        if self.wire_radius >= self.radius:
            raise mistake_at("wire_radius", message="the wire reaches the axis; make it less than `radius`")
        # Neighbouring turns are pitch · cos(slope) apart.
        spacing = self.pitch * math.cos(math.atan2(self.pitch, math.tau * self.radius))
        closes = self.turns is None or (1 - self.turns) * math.pi * self.radius < self.wire_radius
        if closes and spacing <= 2 * self.wire_radius:
            raise mistake_at(
                "pitch", message="the turns touch each other; give a larger pitch or a thinner wire"
            )
        if self.turns and not 1 / limits.TURNS <= self.turns <= limits.TURNS:
            raise mistake_at("turns", message="the number is outside the limits; give 0.001 to 1,000")
        is_right = self.handedness == "right"
        return geometry.Helix(self.radius, self.wire_radius, self.pitch, self.turns, is_right)
