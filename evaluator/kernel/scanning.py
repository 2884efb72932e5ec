"""Look at many genes in one step of the processor. numba has no way to write that in Python."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

GENES_AT_ONCE = np.uint64(32)


@intrinsic
def device_bits(typing_context: Any, genes: Any, first: Any) -> Any:
    """Bit `n` is set if `genes[first + n]` is a device, for each `n` under `GENES_AT_ONCE`.

    Nothing checks that the array has so many. Call it as `device_bits(genes, first)`.
    """
    if not isinstance(genes.dtype, types.Integer) or (genes.ndim, genes.layout) != (1, "C"):
        return None  # numba then refuses to compile the caller

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        vector = ir.VectorType(ir.IntType(genes.dtype.bitwidth), int(GENES_AT_ONCE))
        address = builder.bitcast(builder.gep(array.data, [arguments[1]]), vector.as_pointer())
        loaded = builder.load(address, align=1)
        is_device = builder.icmp_unsigned("!=", loaded, ir.Constant(vector, None))
        # The first gene becomes the lowest bit on every processor that numba supports.
        bits = builder.bitcast(is_device, ir.IntType(int(GENES_AT_ONCE)))
        return builder.zext(bits, ir.IntType(64))

    return types.uint64(genes, types.uint64), generate


@intrinsic
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set. Call it as `lowest_bit(bits)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return types.uint64(types.uint64), generate
