"""Sixteen float32 values that kernels treat as one number.

LLVM does not vectorise the short loops that a tree walk is made of, so this module teaches numba a
vector type. It has `+`, `-` and `*`; `<` and `<=` give an integer with one bit for each
lane. LLVM lowers it to whatever registers the machine has. All of the package's IR is here.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
ALL = (1 << WIDTH) - 1

Lanes: TypeAlias = Any
"""The vector type, in annotations. Its values exist only inside kernels."""

Emitter = Callable[..., Any]


class _LanesType(types.Type):  # type: ignore[misc]
    """The vector type, as numba knows it."""


_LANES = _LanesType("Lanes")
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_TABLE = types.Array(types.float32, 2, "C")
_SINGLES = types.Array(types.float32, 1, "C")
_DOUBLES = types.Array(types.float64, 1, "C")
_POINTS = types.Array(types.float64, 2, "C")
_INT = types.int64

register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(signature: Any) -> Callable[[Emitter], Emitter]:
    """Make a function that emits IR, `emit(builder, *operands)`, callable from kernels."""

    def define(emit: Emitter) -> Any:
        def lower(context: Any, builder: Any, _: Any, operands: Any) -> Any:
            return emit(builder, *operands) or context.get_dummy_value()

        # numba reads the number of operands from the parameters of the typing function.
        typers = (
            lambda _context: (signature, lower),
            lambda _context, _a: (signature, lower),
            lambda _context, _a, _b: (signature, lower),
            lambda _context, _a, _b, _c: (signature, lower),
            lambda _context, _a, _b, _c, _d: (signature, lower),
            lambda _context, _a, _b, _c, _d, _e: (signature, lower),
        )
        return intrinsic(typers[len(signature.args)])

    return define


def _call(builder: Any, name: str, *operands: Any) -> Any:
    kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _address(builder: Any, table: Any, offset: Any) -> Any:
    data = builder.extract_value(table, 4)  # After meminfo, parent, nitems and itemsize.
    return builder.gep(data, [offset], inbounds=True)


def _row(builder: Any, table: Any, row: Any) -> Any:
    start = _address(builder, table, builder.mul(row, row.type(WIDTH)))
    return builder.bitcast(start, _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _bits(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(comparison, a, b), ir.IntType(WIDTH))
    return builder.zext(bits, ir.IntType(64))


@_instruction(_LANES(_TABLE, _INT))
def load(builder: Any, table: Any, row: Any) -> Any:
    """A row of a (rows, WIDTH) table."""
    return builder.load(_row(builder, table, row), align=4)


@_instruction(types.void(_TABLE, _INT, _LANES))
def store(builder: Any, table: Any, row: Any, values: Any) -> None:
    """Write a row of a (rows, WIDTH) table."""
    builder.store(values, _row(builder, table, row), align=4)


@_instruction(_LANES(types.float32))
def spread(builder: Any, value: Any) -> Any:
    """One value in every lane."""
    return _spread(builder, value)


@_instruction(_LANES(_SINGLES, _INT))
def spread_entry(builder: Any, array: Any, index: Any) -> Any:
    """`spread(array[index])`, without numba's test for a negative index."""
    return _spread(builder, builder.load(_address(builder, array, index)))


@_instruction(types.float32(_LANES, _INT))
def lane_of(builder: Any, values: Any, lane: Any) -> Any:
    """The value in one lane."""
    return builder.extract_element(values, lane)


@_instruction(_LANES(_LANES, _LANES, _LANES))
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, fused where the machine can."""
    return _call(builder, f"llvm.fmuladd.v{WIDTH}f32", a, b, c)


@_instruction(_LANES(_LANES, _LANES, _LANES, _LANES))
def where_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `a < b`, and `otherwise` in the rest."""
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@_instruction(_LANES(_LANES, _LANES))
def minimum(builder: Any, a: Any, b: Any) -> Any:
    """The smaller value in each lane."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_instruction(_LANES(_LANES, _LANES))
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """The larger value in each lane."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_instruction(_LANES(_LANES))
def magnitude(builder: Any, values: Any) -> Any:
    """The absolute value in each lane."""
    return _call(builder, f"llvm.fabs.v{WIDTH}f32", values)


@_instruction(_INT(_INT))
def first_lane(builder: Any, bits: Any) -> Any:
    """The lowest lane whose bit is set."""
    return builder.cttz(bits, ir.IntType(1)(0))


@_instruction(_INT(_INT))
def count_lanes(builder: Any, bits: Any) -> Any:
    """How many bits are set."""
    return builder.ctpop(bits)


@_instruction(types.void())
def keep_rolled(builder: Any) -> None:
    """No instruction, but LLVM will not unroll a loop that has it, and so run out of registers."""
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)


@_instruction(types.void(_SINGLES, _POINTS, _INT, _INT, _DOUBLES))
def narrow_difference(
    builder: Any, out: Any, points: Any, start: Any, stop: Any, less: Any
) -> None:
    """`out[:count] = points.flat[start:stop] - less[:count]`, rounded to float32 at the end."""
    count = builder.sub(stop, start)
    whole = builder.and_(count, count.type(-4))
    for width, first, last in ((4, count.type(0), whole), (1, whole, count)):
        wide, narrow = (ir.VectorType(kind, width) for kind in (ir.DoubleType(), ir.FloatType()))
        with cgutils.for_range_slice(builder, first, last, count.type(width)) as (i, _):
            a, b = (
                builder.load(builder.bitcast(address, wide.as_pointer()), align=8)
                for address in (
                    _address(builder, points, builder.add(start, i)),
                    _address(builder, less, i),
                )
            )
            target = builder.bitcast(_address(builder, out, i), narrow.as_pointer())
            builder.store(builder.fptrunc(builder.fsub(a, b), narrow), target, align=4)


def _define_operator(symbol: Any, result: Any, emit: Emitter) -> None:
    type_callable(symbol)(lambda _context: lambda a, b: result if a == b == _LANES else None)
    lower_builtin(symbol, _LanesType, _LanesType)(
        lambda _context, builder, _signature, operands: emit(builder, *operands)
    )


_define_operator(operator.add, _LANES, lambda builder, a, b: builder.fadd(a, b))
_define_operator(operator.sub, _LANES, lambda builder, a, b: builder.fsub(a, b))
_define_operator(operator.mul, _LANES, lambda builder, a, b: builder.fmul(a, b))
_define_operator(operator.lt, _INT, lambda builder, a, b: _bits(builder, "<", a, b))
_define_operator(operator.le, _INT, lambda builder, a, b: _bits(builder, "<=", a, b))
