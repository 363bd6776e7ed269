"""Asking for memory ahead of its use.

Going through points by weight jumps all over memory, but the order is known in advance.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

AHEAD = 16
"""How many steps early to ask: enough to cover a trip to main memory."""


def prefetch(array: NDArray[Any], position: int) -> None:
    """Hint that `array.flat[position]` is wanted soon. Nothing is read, so any position is safe."""


@intrinsic  # type: ignore[untyped-decorator]
def _instruction(_typing: Any, array: Any, _position: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # Read, all caches, data.
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


@overload(prefetch, jit_options={"_nrt": False, "forceinline": True})  # type: ignore[untyped-decorator]
def _compiled(array: Any, position: Any) -> Any:  # noqa: ARG001
    def hint(array: Any, position: Any) -> Any:
        return _instruction(array, position)

    return hint
