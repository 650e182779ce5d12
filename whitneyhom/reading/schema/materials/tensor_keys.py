"""The values of `eps` and `mu`: a number, a scalar material, three principal values or a matrix."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from whitneyhom.cell.materials import PEC, Material
from whitneyhom.cell.media import Tensor, least_loss
from whitneyhom.cell.tensors import FixedTensor, PrincipalValues, TensorMaterial
from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import read_each
from whitneyhom.reading.numerals import as_number, number_text
from whitneyhom.reading.schema.core.constants import typed_complex
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read
from whitneyhom.reading.schema.core.values import NUMBER, array, one_of

# A number, a constant matrix, one scalar material or three.
Response = complex | FixedTensor | Material | PrincipalValues
Define = Callable[[Any, Context], Material]
_SYMBOLS = {"eps": "ε", "mu": "μ"}


def diagonal(values: Any) -> FixedTensor:
    return FixedTensor.of(np.diag(values))


def as_term(value: Response) -> FixedTensor | PrincipalValues:
    if isinstance(value, Material):
        return PrincipalValues((value,) * 3)
    return value if isinstance(value, FixedTensor | PrincipalValues) else diagonal([value] * 3)


def three(value: Any, read: Callable[[Any], Any]) -> tuple[Any, ...]:
    if not isinstance(value, list) or len(value) != 3:
        raise InputError(
            "a tensor has three principal values or three rows of three, also in a 2D cell; write it as in "
            "[4.9, 4.9, 4.6], and a complex number as in 2.25+0.3j"
        )
    return read_each(value, read)


def _is_number(value: Any) -> bool:
    return isinstance(value, str) and as_number(value) is not None


def _scalar(value: Any, key: str, context: Context, define: Define) -> Material:
    # Within `mu`, the constant part goes by that name.
    if key == "mu" and isinstance(value, dict) and "eps" not in value:
        value = {"eps" if name == "mu" else name: entry for name, entry in value.items()}
    material = define(value, context)
    if material == PEC or material.is_sheet or isinstance(material, TensorMaterial):
        raise InputError(
            "this must be a scalar material with one finite value; give a number, a model or a table"
        )
    return material


def response(key: str, define: Define) -> Read:
    """The reader of `eps` or `mu`. `define` reads a scalar material that is nested in it."""

    def read(value: Any, context: Context) -> Response:
        number = partial(typed_complex, context=context)
        if not isinstance(value, list):
            is_name = isinstance(value, str) and value.casefold() in map(str.casefold, context.named)
            return (
                _scalar(value, key, context, define) if is_name or isinstance(value, dict) else number(value)
            )
        if any(isinstance(row, list) for row in value):
            return FixedTensor.of(np.array(three(value, lambda row: three(row, number))))
        if all(map(_is_number, value)):
            return diagonal(three(value, number))
        return PrincipalValues(three(value, lambda each: _scalar(each, key, context, define)))

    scalar = {"type": ["number", "string", "object"]}
    schema = one_of(scalar, array(scalar, 3, 3), array(array(NUMBER, 3, 3), 3, 3))
    return Read(read, "scalar material, three of them, or a 3×3 matrix", schema)


def passive(value: complex | Tensor, key: str, gain: bool, context: Context) -> None:
    """Refuses gain that is not declared."""
    if gain or (loss := least_loss(value)) >= 0:
        return
    now, other = ("engineering", "physics") if context.engineering else ("physics", "engineering")
    if isinstance(value, tuple):
        raise InputError(
            f"{_SYMBOLS[key]} has gain in the {now} convention: its anti-Hermitian part has the eigenvalue "
            f"{loss:.3g}, and a lossless tensor is Hermitian; check the signs and the mirrored entries, add "
            f"`convention: {other}`, or for real gain add `gain: true`"
        )
    typed = value.conjugate() if context.engineering else value
    raise InputError(
        f"{_SYMBOLS[key]} = {typed:.6g} has gain in the {now} convention, which is most often a sign "
        f"mistake; for loss flip the sign or add `convention: {other}`, and for real gain write "
        f"{{{key}: {number_text(typed)}, gain: true}}"
    )
