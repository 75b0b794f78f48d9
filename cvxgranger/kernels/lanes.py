"""Four doubles in one register.

The categorical kernels add up short rows at scattered places. The compiler vectorises only long
loops, so these three operations spell it out. They do not check bounds: callers pad rows to WIDTH.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, models, register_model

from cvxgranger._base.types import Floats

WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="cvxgranger_lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), _VECTOR.as_pointer())


def _plain_load(array: Floats, index: int) -> Floats:
    return array.flat[index : index + WIDTH]


def _plain_store(array: Floats, index: int, lanes: Floats) -> None:
    array.flat[index : index + WIDTH] = lanes


def _intrinsic_or(plain: Callable[..., Any]) -> Callable[..., Any]:
    """An intrinsic cannot run in Python, so `plain` stands in when the compiler is switched off."""
    return lambda definition: plain if config.DISABLE_JIT else intrinsic(definition)


@_intrinsic_or(_plain_load)
def load(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + WIDTH], for a contiguous array of doubles."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(array, types.intp), build


@_intrinsic_or(_plain_store)
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """array.flat[index : index + WIDTH] = lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(array, types.intp, _LANES), build


@_intrinsic_or(operator.add)
def add(_: Any, first: Any, second: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fadd(*values)

    return _LANES(_LANES, _LANES), build
