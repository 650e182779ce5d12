"""A meshed cell as plain arrays: element matrices, how they are glued, and how fields are sampled.

An element's local coefficient j is the cell's unknown dofs[e, j], times the Bloch factor of every lattice
vector i with shifts[e, j, i] = 1, that is, of every high face on which it lies. Nothing here depends on the
frequency or the materials, and nothing needs NGSolve.

With `space.sizes.mirrors` the elements fill the part between them. Along such an axis nothing is glued, and
shifts of 1 and -1 mark the two planes. The samples are always those of the whole cell.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.meshing.grid.sizes import Misfit
from whitneyhom.meshing.sizing import MeshSizes

# The forms: ∫ grad·grad or ∫ curl·curl; the integral of the product; and that of the product of tangential
# parts on a sheet or a metal's surface.
FORMS = STIFFNESS, MASS, SURFACE = range(3)
# The most components that the tensor in a form can have.
TENSOR_COMPONENTS = 9


@dataclass(frozen=True)
class Space:
    """What is to be discretized: a mesh, with nodal elements for a scalar or edge elements for e.

    conductors: the regions without a field. Those among the `skins` have a surface impedance; the others are
        perfect.
    components: (region, form, component) of each part that a tensor has beside the identity.
    jumps_at_sheets: the field is discontinuous across sheets, as h_z is.
    """

    geometry: Geometry
    sizes: MeshSizes
    order: int
    kind: Literal["nodal", "edge"]
    conductors: tuple[int, ...] = ()
    skins: tuple[int, ...] = ()
    components: tuple[tuple[int, int, int], ...] = ()
    jumps_at_sheets: bool = False


@dataclass(frozen=True)
class Term:
    """One component of one form over one region: the real `blocks` (elements, n, n) of these elements.

    Rows belong to the test function. With `sign` 1 the blocks are symmetric and positive semidefinite, and
    with -1 antisymmetric. The elements on the two sides of a sheet each hold half of its form.
    """

    form: int
    region: int
    elements: Array
    blocks: Array
    component: int = 0
    sign: int = 1


def nth_facets(covered: Array, n: int) -> Array:
    """A mask of the nth of each element's `covered` facets (elements, corners).

    A sheet may cover several facets of one element. It then has several terms, and the nth holds these.
    """
    return covered & (covered.cumsum(axis=1) == n + 1)


def table_index(region: int, form: int, component: int = 0) -> int:
    """A term's place in a flattened table of coefficients (regions, forms, TENSOR_COMPONENTS)."""
    return (region * len(FORMS) + form) * TENSOR_COMPONENTS + component


@dataclass(frozen=True)
class Samples:
    """Linear functionals of the field in single elements: values (samples, components, local unknowns).

    offsets: (samples, 3), in {0, 1}. A sample on a high side stands for its image on the low side, and so is
    divided by that side's Bloch factor.
    copies: (samples,), the mirror image of its element in which a sample lies; see `unfolding`.
    """

    elements: Array
    offsets: Array
    values: Array
    copies: Array | int = 0


@dataclass(frozen=True)
class FaceSamples:
    """A quadrature of the low face of one axis, taken from both of its sides.

    The components are (u, ∂u/∂x, ∂u/∂y) in 2D, and (e, curl e) in 3D. u: (samples, 3), lattice coordinates.
    The weights sum to the share of the face that is not inside a perfect conductor.
    """

    samples: Samples
    u: Array
    weights: Array


@dataclass(frozen=True)
class EdgeSamples:
    """Terms that add up to the six circulations at the low corner; each sample has one component.

    axes: (samples,), the edge that a term belongs to.
    kinds: (samples,). 0 is a term of the unknown field itself: e along the edge, or u at the corner. The
        others are to be multiplied by the coefficient with the `table_index` kind - 1; they add up to
        ∫ (μ⁻¹ curl e)·dl, or in 2D to ∫ ẑ·(dl × α grad u).
    """

    samples: Samples
    axes: Array
    kinds: Array


@dataclass(frozen=True)
class Discretization:
    """A meshed cell. Its elements are sorted by region, and followed by any sheet elements; see `jumps`.

    regions, volumes: (elements,). vertices: (elements, dimension + 1, 3), in lattice coordinates.
    dofs: (elements, n). shifts: (elements, n, 3). For nodal elements the vertices' hats come first.
    stiffness, mass: (elements, n, n), ∫ grad·grad or ∫ curl·curl, and the integral of the product.
    faces, edges: empty for nodal elements in 3D, which serve static problems only.
    surfaces: the area of each region's interfaces with others.
    opening: the share by which radii were changed to open points of contact; mostly 0.
    terms: those beside the stiffness and mass: the components of tensors, and the surfaces.
    sheets: (elements, dimension + 1), the region of the sheet on the facet opposite each vertex, or -1.
    misfits: how a cut grid departs from the shapes.
    """

    space: Space
    regions: Array
    volumes: Array
    vertices: Array
    dofs: Array
    shifts: Array
    stiffness: Array
    mass: Array
    faces: tuple[FaceSamples, ...]
    edges: EdgeSamples
    surfaces: dict[int, float]
    opening: float
    terms: tuple[Term, ...]
    sheets: Array
    misfits: tuple[Misfit, ...] = ()


def numbered(keys: Array, free: Array | None = None) -> Array:
    """Numbers from 0 up, without gaps, for the distinct `keys`. Entries outside the mask `free` get -1."""
    dofs, where = np.full(keys.shape, -1), np.ones(keys.shape, bool) if free is None else free
    dofs[where] = np.unique(keys[where], return_inverse=True)[1]
    return dofs
