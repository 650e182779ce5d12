"""Scattering matrices of layers, and how they combine. Unlike transfer matrices they never overflow."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import reduce

import numpy as np

from whitneyhom.arrays import Array


@dataclass(frozen=True)
class ScatteringMatrix:
    """Reflection and transmission matrices, each (..., out, in), for waves from the front and the back."""

    r: Array
    t: Array
    r_back: Array
    t_back: Array

    @classmethod
    def of_transfer(cls, transfer: Array) -> "ScatteringMatrix":
        """`transfer` (..., 2n, 2n) takes the (forward, backward) amplitudes from front to back."""
        n = transfer.shape[-1] // 2
        t_back = np.linalg.inv(transfer[..., n:, n:])
        r, r_back = -t_back @ transfer[..., n:, :n], transfer[..., :n, n:] @ t_back
        return cls(r, transfer[..., :n, :n] + transfer[..., :n, n:] @ r, r_back, t_back)

    @classmethod
    def of_interface(cls, before: Array, behind: Array) -> "ScatteringMatrix":
        """An interface. Each side has the fields (..., 2n, 2n) of its forward, then its backward waves."""
        before, behind = np.broadcast_arrays(before, behind)
        n = before.shape[-1] // 2
        leaving = np.concatenate([-before[..., n:], behind[..., :n]], axis=-1)
        whole = np.linalg.solve(leaving, np.concatenate([before[..., :n], -behind[..., n:]], axis=-1))
        return cls(whole[..., :n, :n], whole[..., n:, :n], whole[..., n:, n:], whole[..., :n, n:])

    @classmethod
    def of_half_space(cls, forward: Array, lit: int) -> "ScatteringMatrix":
        """A half-space whose own waves have the (forward, backward) amplitudes `forward` (..., 2n, n).

        Its back has `lit` ports that do nothing.
        """
        *stack, _, n = forward.shape
        r = np.linalg.solve(forward[..., :n, :].mT, forward[..., n:, :].mT).mT
        return cls(r, np.zeros((*stack, lit, n)), np.zeros((*stack, lit, lit)), np.zeros((*stack, n, lit)))

    @classmethod
    def stacked(cls, layers: Sequence["ScatteringMatrix"]) -> "ScatteringMatrix":
        """Several layers as one, with a leading axis over them."""
        return cls(*(np.array([getattr(layer, f.name) for layer in layers]) for f in fields(cls)))

    @property
    def matrix(self) -> Array:
        """(..., out, in), with the front's amplitudes first."""
        return np.block([[self.r, self.t_back], [self.t, self.r_back]])

    def between(self, behind: "ScatteringMatrix") -> tuple[Array, Array]:
        """The forward and backward waves (..., n, in) between two layers, lit from the front and back."""
        bounce = np.eye(self.r_back.shape[-1]) - self.r_back @ behind.r
        sources = self.r_back @ behind.t_back
        entering = np.broadcast_to(self.t, (*sources.shape[:-1], self.t.shape[-1]))
        forward = np.linalg.solve(bounce, np.concatenate([entering, sources], axis=-1))
        backward = behind.r @ forward
        backward[..., self.t.shape[-1] :] += behind.t_back
        return forward, backward

    def then(self, behind: "ScatteringMatrix") -> "ScatteringMatrix":
        """This layer followed by another: Redheffer's star product."""
        n = self.t.shape[-1]
        forward, backward = self.between(behind)
        front, back = self.t_back @ backward, behind.t @ forward
        return ScatteringMatrix(
            self.r + front[..., :n], back[..., :n], behind.r_back + back[..., n:], front[..., n:]
        )

    def repeated(self, count: int) -> "ScatteringMatrix":
        """`count` such layers in a row, by doubling, in at most 2 log₂(count) products."""
        powers = [self]
        while 2 ** len(powers) <= count:
            powers.append(powers[-1].then(powers[-1]))
        return reduce(ScatteringMatrix.then, [power for bit, power in enumerate(powers) if count >> bit & 1])
