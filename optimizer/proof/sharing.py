"""What the threads of one pass share: counters from which each takes its own piece."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

# The shared counters: zones begun, labels in closed lists, and kept traces.
ZONES, LABELS, TRACES = range(3)
CACHE_LINE_BYTES = 128


@intrinsic
def take(typing_context: Any, counters: Any, which: Any, amount: Any) -> Any:
    """`take(counters, which, amount)` raises a counter in one step, and returns what it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        counter = builder.gep(array.data, [arguments[1]])
        return builder.atomic_rmw("add", counter, arguments[2], "monotonic")

    return types.int64(counters, types.int64, types.int64), generate


def zeros_apart(shape: int | tuple[int, ...], dtype: Any = float) -> Any:
    """As `np.zeros`, in cache lines of its own: threads that write to one line wait in turn."""
    margin = -(-CACHE_LINE_BYTES // np.dtype(dtype).itemsize)
    return np.zeros(np.prod(shape) + 2 * margin, dtype)[margin:-margin].reshape(shape)
