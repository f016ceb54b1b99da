"""Asking the processor for SCIP's data ahead of time.

After a node's LP little of it is in the cache, and a loop over variables or rows mostly waits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from branchlab.jit import kernel

_CACHE_LINE = 64


@intrinsic
def _prefetch_line(context: Any, location: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, is_data = word(0), word(3), word(1)
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        builder.call(function, [pointer, for_reading, keep_close, is_data])

    return types.void(types.intp), generate


@kernel
def prefetch(location: int, size: int) -> None:
    """A hint that `size` bytes from `location` will be read. Any address is harmless."""
    for offset in range(0, size, _CACHE_LINE):
        _prefetch_line(location + offset)
