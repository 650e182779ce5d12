"""What a result holds of the medium at one tangential wave vector, beside ζ."""

from whitneyhom.results.columns import ENTRY_NAMES
from whitneyhom.results.table import MATRIX_SCALES, Scale, Variable

# With the normal n and the direction t of the tangential wave vector, s = n × t.
TANGENTIAL_SCALES = dict.fromkeys(("field_out", "field_in"), Scale(["Et", "Es", "Ht", "Hs"]))
MATRICES = {
    "berreman": "M, with d(psi)/dn = i omega M psi",
    "surface_front": "takes psi just in front of the slab to that of the medium",
    "surface_back": "takes psi of the medium to that just behind the slab",
}
OBLIQUE_SCALES = TANGENTIAL_SCALES | {"frame_axis": Scale([*"nts"])}
OBLIQUE_VARIABLES = (
    Variable("angle", float, attributes={"units": "degree"}, json=True, csv=True),
    Variable("k_t", float, attributes={"units": "2 pi/a"}, json=True, csv=True, drift="k_t"),
    Variable("frame", float, ("frame_axis", "j"), json=True),
    *(
        Variable(
            name,
            complex,
            tuple(TANGENTIAL_SCALES),
            {"long_name": meaning},
            located=True,
            json=True,
            csv=True,
            drift=name,
            scaled=True,
        )
        for name, meaning in MATRICES.items()
    ),
    Variable("bulk_zeta", complex, tuple(MATRIX_SCALES), located=True, json=True, entries=ENTRY_NAMES),
    Variable("indicators/next_wave", float, json=True, csv="next_wave"),
)
