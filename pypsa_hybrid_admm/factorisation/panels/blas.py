"""SciPy's BLAS, for kernels. The routines are linked by name, so that those can be cached.

Arguments are BLAS's own. A letter is given by its code, and a matrix by the slice that it begins.
BLAS reads by columns, so it sees the transpose of a panel.
"""

from __future__ import annotations

from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address

from ..lanes import intrinsic

PLAIN, TRANSPOSED, UPPER, NOT_UNIT = map(ord, "NTUN")


def _routine(name: str, letters: int) -> Any:
    """A function of one tuple, which starts with this many letters."""
    symbol = f"pypsa_hybrid_admm_{name}"
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    llvmlite.binding.add_symbol(symbol, address)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = []
        values = cgutils.unpack_tuple(builder, arguments[0])
        for place, (kind, value) in enumerate(zip(signature.args[0], values, strict=True)):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                whole = types.int8 if place < letters else types.int32
                wanted = types.float64 if isinstance(kind, types.Float) else whole
                number = context.cast(builder, value, kind, wanted)
                pointer = cgutils.alloca_once_value(builder, number)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return context.get_dummy_value()

    def call(_: Any, arguments: Any) -> Any:
        return types.none(arguments), generate

    call.__name__ = call.__qualname__ = name
    return intrinsic(call)


dgemm, dtrsv = _routine("dgemm", 2), _routine("dtrsv", 3)
