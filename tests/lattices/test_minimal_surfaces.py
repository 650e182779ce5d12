"""Gyroids and Schwarz's surfaces: their keys, volumes and symmetry, and their ζ."""

import numpy as np
import pytest
from cells import CUBIC, bound, box, cell, point, sphere

from whitneyhom import InputError
from whitneyhom.cell.sampling import region_at
from whitneyhom.cell.symmetry import symmetry_of

NAMES = ("gyroid", "schwarz_p", "schwarz_d")
POINTS = np.random.default_rng(0).uniform(-0.5, 0.5, (40_000, 3))
STATIC = {"frequency": 0, "lattice": CUBIC}


def surface(name, material=2.8, **keys):
    return {"shape": name, "material": material, **keys}


def hashin_shtrikman(inner, outer, fill):
    return outer + fill / (1 / (inner - outer) + (1 - fill) / (3 * outer))


@pytest.mark.parametrize("form", ["network", "sheet"])
@pytest.mark.parametrize("name", NAMES)
def test_the_shape_fills_the_share_that_was_asked_for(name, form):
    geometry = cell(surface(name, form=form, fill=0.3, center=[0.1, 0.25, 0]), **STATIC).geometry
    assert region_at(geometry, POINTS).mean() == pytest.approx(0.3, abs=0.007)  # three standard errors


def test_the_functions_are_the_usual_ones():
    (sx, sy, sz), (cx, cy, cz) = np.sin(2 * np.pi * POINTS.T), np.cos(2 * np.pi * POINTS.T)
    diamond = sx * sy * sz + sx * cy * cz + cx * sy * cz + cx * cy * sz
    for name, g in zip(NAMES, (sx * cy + sy * cz + sz * cx, cx + cy + cz, diamond), strict=True):
        for form, values in (("network", g), ("sheet", np.abs(g))):
            geometry = cell(surface(name, form=form, level=0.4), **STATIC).geometry
            assert (region_at(geometry, POINTS) == (values < 0.4)).all()


@pytest.mark.parametrize(
    ("name", "form", "group", "translations"),
    [
        ("gyroid", "network", "O", 1),  # I4₁32
        ("gyroid", "sheet", "Oh", 1),  # Ia-3d
        ("schwarz_p", "network", "Oh", 0),  # Pm-3m
        ("schwarz_p", "sheet", "Oh", 1),  # Im-3m
        ("schwarz_d", "network", "Oh", 3),  # Fd-3m
        ("schwarz_d", "sheet", "Oh", 7),  # Pn-3m, with half the period
    ],
)
def test_the_space_group_is_found_and_holds(name, form, group, translations):
    built = cell(surface(name, form=form, fill=0.3, center=[0.1, 0, 0], rotation=90), **STATIC)
    symmetry, points = symmetry_of(built), POINTS[:500]
    assert (symmetry.name, len(symmetry.translations)) == (group, translations)
    for each in symmetry.operations:
        moved = points @ each.matrix.T + each.shift
        assert (region_at(built.geometry, moved) == region_at(built.geometry, points)).all()


@pytest.mark.parametrize(
    ("keys", "lattice", "words"),
    [
        ({}, "cubic", "one of `fill` and `level`"),
        ({"fill": 0.3, "level": 0}, "cubic", "one of `fill` and `level`"),
        ({"fill": 30}, "cubic", "between 0 and 1"),
        ({"level": 1.5}, "cubic", "the whole cell"),
        ({"level": -0.2, "form": "sheet"}, "cubic", "empty"),
        ({"fill": 0.3, "rotation": 30}, "cubic", "multiples of 90"),
        ({"fill": 0.3}, "fcc", "centred sites"),
        ({"fill": 0.3}, "square", "needs a 3D lattice"),
    ],
)
def test_an_impossible_gyroid_is_refused(keys, lattice, words):
    with pytest.raises(InputError, match=words):
        cell(surface("gyroid", **keys), frequency=0, lattice={"type": lattice, "a": 1})


# From a Fourier solver on 71³ points, good to 2e-4.
@pytest.mark.fem
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"fill": 0.5}, 1.7578),
        pytest.param({"level": -0.6, "material": 9.8}, 2.7100, marks=pytest.mark.slow),
        pytest.param({"form": "sheet", "level": 0.45, "material": 2.7}, 1.4082, marks=pytest.mark.slow),
    ],
)
def test_a_static_gyroid_is_within_three_times_its_estimate(keys, expected):
    result = point(surface("gyroid", **keys), tolerance=3e-3, **STATIC)
    assert result.status == "ok"
    assert np.abs(result.zeta[:3, :3] - expected * np.eye(3)).max() < bound(result)


@pytest.mark.fem
@pytest.mark.parametrize("name", ["schwarz_p", pytest.param("schwarz_d", marks=pytest.mark.slow)])
def test_a_cubic_surface_is_isotropic_and_within_the_hashin_shtrikman_bounds(name):
    """No symmetry is imposed, and the shape is off the grid's own."""
    shape = surface(name, 6, fill=0.4, center=[0.03, 0.11, -0.07])
    result = point(shape, symmetry="none", **STATIC)
    values = np.linalg.eigvalsh(result.zeta[:3, :3].real)
    assert np.ptp(values) < min(bound(result), 3e-3 * values.mean())
    assert hashin_shtrikman(6, 1, 0.4) < values.min() < values.max() < hashin_shtrikman(1, 6, 0.6)


@pytest.mark.fem
@pytest.mark.slow
def test_a_thin_wall_is_resolved():
    """A thin wall with normals in all directions adds (2Δε + Δε/ε)/3 for each unit of its volume."""
    result = point(surface("schwarz_p", 4, form="sheet", fill=0.02), **STATIC)
    assert result.status == "ok"
    assert result.zeta[0, 0].real - 1 == pytest.approx(0.02 * (2 * 3 + 3 / 4) / 3, rel=0.02)


@pytest.mark.fem
@pytest.mark.slow
def test_other_inclusions_combine_with_it():
    """At a low contrast ε is the mean, to second order."""
    shapes = surface("gyroid", 1.02, fill=0.4), sphere(0.25, 1.05), box([1, 1, 0.2], 1, center=[0, 0, 0.4])
    built = cell(*shapes, **STATIC)
    mean = np.array([m.permittivity(0).real for m in built.materials])[
        region_at(built.geometry, POINTS)
    ].mean()
    assert point(*shapes, **STATIC).zeta[0, 0].real - 1 == pytest.approx(mean - 1, rel=0.03)


@pytest.mark.fem
@pytest.mark.slow
def test_the_wave_number_in_a_gyroid_is_that_of_mpb():
    result = point(surface("gyroid", level=0), frequency=0.2, lattice=CUBIC, basis={"probes": []})
    assert np.linalg.norm(result.k, axis=1).mean() == pytest.approx(0.26585, abs=2e-4)
