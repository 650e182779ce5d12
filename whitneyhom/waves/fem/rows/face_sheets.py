"""A sheet in the cell's face lies between two rows, and belongs to the face on which it was placed.

The crystal's mesh has half of it on each face. A row takes the whole on one, and an aperture on the other.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media, Medium
from whitneyhom.waves.fem.space.discretization import SURFACE, Discretization, nth_facets

_ON_FACE = 1e-9


def sheet_shares(mesh: Discretization, axis: int, face: int) -> Array:
    """(elements, facets): how many halves of its sheet each facet takes: 1 inside the cell, 2 on the `face`
    (0 for low, 1 for high) that owns the sheet, and 0 on the opposite one."""
    coordinates = mesh.vertices[..., axis]
    facets = (coordinates.sum(axis=1, keepdims=True) - coordinates) / (coordinates.shape[1] - 1)
    return np.where((mesh.sheets >= 0) & (np.abs(facets) > 0.5 - _ON_FACE), 2 * ((facets > 0) == face), 1)


def on_own_face(mesh: Discretization, media: Media, shares: Array) -> tuple[Discretization, Media]:
    """The mesh and media in which the sheets on the faces are new regions, with σ times their `shares`."""
    terms, before = [], Counter[int]()
    for term in mesh.terms:
        own, medium = np.ones(len(term.elements), int), media[term.region]
        if term.form == SURFACE and term.region not in mesh.space.skins:
            facets = nth_facets(mesh.sheets == term.region, before[term.region])
            own = (shares * facets).sum(axis=1)[term.elements]
            before[term.region] += 1
        for share in np.unique(own).tolist():
            region = term.region
            if share != 1:
                scaled = Medium(conductance=share * (medium.conductance or 0j))
                region, media = len(media), (*media, medium if share and medium.is_conductor else scaled)
            members = own == share
            terms.append(
                replace(term, region=region, elements=term.elements[members], blocks=term.blocks[members])
            )
    return replace(mesh, terms=tuple(terms)), media
