"""One channel's I and Q out of interleaved samples, with vector shuffles.

Left to itself, the compiler fetches such values one by one, which takes as long as correlating.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wifi_tracking.radar.kernels.jit import index, kernel

LANES = 16


@kernel
def split(
    values: np.ndarray, starts: tuple[int, ...], count: int, dc: complex, into: np.ndarray
) -> None:
    """Write `count` samples less `dc` as two rows of floats. `values` begins with the first I.

    Of `starts`, only the length counts: it tells the compiler the number of channels.
    """
    # A vector load reaches into the next sample, so the last is left to the plain loop.
    stride, whole = 2 * len(starts), (count - 1) // LANES * LANES
    for part, level in enumerate((np.float32(dc.real), np.float32(dc.imag))):
        row = into[part]
        for n in range(0, whole, LANES):
            _copy_lanes(values, stride * n + part, starts, level, row, n)  # type: ignore
        for n in range(whole, count):
            row[index(n)] = np.float32(values[index(stride * n + part)]) - level


@intrinsic
def _copy_lanes(_: Any, values: Any, at: Any, starts: Any, level: Any, row: Any, n: Any) -> Any:
    """`row[n : n + LANES] = values[at :: 2 * len(starts)][:LANES] - level`"""
    places = list(range(0, 2 * len(starts) * LANES, 2 * len(starts)))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def vector_at(array: int, place: int, length: int) -> Any:
            data = context.make_array(signature.args[array])(
                context, builder, arguments[array]
            ).data
            kind = ir.VectorType(context.get_data_type(signature.args[array].dtype), length)
            return builder.bitcast(builder.gep(data, [arguments[place]]), kind.as_pointer())

        wide = builder.load(vector_at(0, 1, 2 * len(starts) * LANES), align=1)
        lanes = builder.shuffle_vector(wide, wide, ir.VectorType(ir.IntType(32), LANES)(places))
        floats = ir.VectorType(ir.FloatType(), LANES)
        if values.dtype in types.integer_domain:
            lanes = (builder.sitofp if values.dtype.signed else builder.uitofp)(lanes, floats)
        elif values.dtype != types.float32:
            lanes = builder.fptrunc(lanes, floats)
        levels = floats(None)
        for lane in range(LANES):
            levels = builder.insert_element(levels, arguments[3], ir.IntType(32)(lane))
        builder.store(builder.fsub(lanes, levels), vector_at(4, 5, LANES), align=4)

    return types.void(values, at, starts, level, row, n), generate
