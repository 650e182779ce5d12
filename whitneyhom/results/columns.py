"""The blocks and entries of ζ by name, and the size that its errors are relative to."""

import numpy as np

from whitneyhom.arrays import Array

Columns = dict[str, Array]

ZETA_BLOCKS = {
    "epsilon": np.s_[..., :3, :3],
    "xi": np.s_[..., :3, 3:],
    "eta": np.s_[..., 3:, :3],
    "mu": np.s_[..., 3:, 3:],
}
# The 36 entries in row-major order, as in `epsilon_xy`.
ENTRY_NAMES = tuple(
    f"{block}_{row}{column}"
    for blocks in (("epsilon", "xi"), ("eta", "mu"))
    for row in "xyz"
    for block in blocks
    for column in "xyz"
)


def zeta_scale(zeta: Array) -> Array:
    """(..., 6, 6) → (...): max(1, ‖ζ‖₂) over the finite entries, which errors are relative to."""
    return np.maximum(1, np.linalg.norm(np.where(np.isfinite(zeta), zeta, 0), 2, axis=(-2, -1)))
