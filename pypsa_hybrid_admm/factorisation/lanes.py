"""Arithmetic on one number, or on the same entry of several chunks in one SIMD register.

An array of shape (n,) holds one matrix or vector. An array of shape (n, LANES) holds LANES of
them that share a sparsity pattern. A kernel written with `load` and `store` serves both.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from ..support.arrays import Floats
from ..support.kernels import inlined

LANES = 8
_CACHE_LINE = 64
_VECTOR, _ORDER = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(cgutils.int32_t, LANES)

# numba's own annotation counts the typing context as an argument of the call.
intrinsic: Callable[..., Any] = numba.extending.intrinsic


def aligned_zeros(count: int) -> Floats:
    """Zeros that start on a cache line, so that no SIMD load straddles two."""
    padded = np.zeros(count + _CACHE_LINE // 8)
    skip = -padded.ctypes.data % _CACHE_LINE // 8
    return padded[skip : skip + count]


def in_lanes(flat: Floats, lanes: int) -> Floats:
    return flat if lanes == 1 else flat.reshape(-1, lanes)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _element(array: Any) -> Any:
    return _lanes if array.ndim == 2 else types.float64


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    element = context.get_value_type(array.dtype)
    element = ir.VectorType(element, LANES) if array.ndim == 2 else element
    return builder.gep(builder.bitcast(data, element.as_pointer()), [index])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Signs and other integers come as floats."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        value = builder.load(address, align=array.dtype.bitwidth // 8)
        if isinstance(array.dtype, types.Integer):
            return builder.sitofp(value, context.get_value_type(signature.return_type))
        return value

    return _element(array)(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, index, _element(array)), generate


@intrinsic
def stream(_: Any, aligned: Any, index: Any, value: Any) -> Any:
    """As `store`, but past the cache, so that the old contents need not be fetched first.

    That pays where cores compete for memory. The array must come from `aligned_zeros`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        instruction = builder.store(arguments[2], address, align=_CACHE_LINE)
        instruction.set_metadata("nontemporal", builder.module.add_metadata([cgutils.int32_t(1)]))
        return context.get_dummy_value()

    return types.none(aligned, index, _lanes), generate


@intrinsic
def like(_: Any, array: Any, number: Any) -> Any:
    """The number in every lane that the array has."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return arguments[1] if array.ndim == 1 else _spread(builder, arguments[1])

    return _element(array)(array, types.float64), generate


def _spread(builder: Any, number: Any) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector


@intrinsic
def run_of(_: Any, number: Any) -> Any:
    """A run is LANES neighbours in a flat array. This one repeats a number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0])

    return _lanes(types.float64), generate


@intrinsic
def load_run(_: Any, flat: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _lanes(flat, index), generate


@intrinsic
def store_run(_: Any, flat: Any, index: Any, run: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(flat, index, _lanes), generate


@intrinsic
def total_of(_: Any, run: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, half = arguments[0], LANES
        while half := half // 2:
            order = ir.Constant(_ORDER, [lane ^ half for lane in range(LANES)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, order))
        return builder.extract_element(vector, cgutils.int32_t(0))

    return types.float64(_lanes), generate


@intrinsic
def transpose_square(_: Any, source: Any, source_stride: Any, result: Any, stride: Any) -> Any:
    """Of LANES runs, which begin the flat arrays and are a stride apart."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def address(side: int, run: int) -> Any:
            data = context.make_array(signature.args[side])(context, builder, arguments[side]).data
            offset = builder.mul(arguments[side + 1], cgutils.intp_t(run))
            return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())

        runs, bit = [builder.load(address(0, run), align=8) for run in range(LANES)], LANES
        # Each pass exchanges one bit between the number of the run and that of the lane.
        while bit := bit // 2:
            low = [k ^ bit | LANES if k & bit else k for k in range(LANES)]
            orders = ir.Constant(_ORDER, low), ir.Constant(_ORDER, [k | bit for k in low])
            runs = [
                builder.shuffle_vector(runs[k & ~bit], runs[k | bit], orders[bool(k & bit)])
                for k in range(LANES)
            ]
        for run in range(LANES):
            builder.store(runs[run], address(2, run), align=8)
        return context.get_dummy_value()

    return types.none(source, types.intp, result, types.intp), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for an entry ahead of its use. It may lie beyond the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read_and_keep_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [builder.bitcast(address, kind.args[0]), *to_read_and_keep_data])
        return context.get_dummy_value()

    return types.none(array, index), generate


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    """The right one where either is NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return left(left, right), generate


@intrinsic
def smaller(_: Any, left: Any, right: Any) -> Any:
    """The right one where either is NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return left(left, right), generate


@intrinsic
def size_of(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.fabs.v{LANES}f64" if value == _lanes else "llvm.fabs.f64"
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return value(value), generate


@intrinsic
def either(_: Any, test: Any, value: Any, other: Any) -> Any:
    """The value in the lanes where `test` is positive, and the other one in the rest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = ir.Constant(arguments[0].type, None)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zero), *arguments[1:])

    return value(test, value, other), generate


@intrinsic
def where_positive(_: Any, test: Any, value: Any) -> Any:
    """The value in the lanes where `test` is positive, and zero in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = ir.Constant(arguments[0].type, None)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zero), arguments[1], zero)

    return value(test, value), generate


@intrinsic
def at(_: Any, indices: Any, position: Any) -> Any:
    """indices[position], without Python's test for a negative position."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(indices)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], position, types.intp)
        return context.cast(
            builder, builder.load(builder.gep(data, [offset])), indices.dtype, types.intp
        )

    return types.intp(indices, position), generate


@inlined
def raise_to(array: Floats, index: int, value: Any) -> None:
    """Keep the larger one. Adding zero prevents a masked store, which takes AMD's cores long."""
    store(array, index, larger(value, load(array, index)) + like(array, 0.0))


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def _(context: Any) -> Any:
        return lambda left, right: _lanes if left == right == _lanes else None

    @lower_builtin(operation, _LanesType, _LanesType)
    def _(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
