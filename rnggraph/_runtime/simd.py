"""A SIMD vector of sixteen float32 values for kernels, and a prefetch instruction.

LLVM does not vectorise the short loops of a tree traversal, so this module gives numba a vector
type. Each of its sixteen positions is a *lane*. Vectors have `+`, `-` and `*`, and `<` and `<=`
give a *mask*: an integer with one bit for each lane. LLVM maps a vector to whatever registers the
processor has.

Each operation is written twice. The Python body defines it, and runs when numba is turned off. The
decorator gives the LLVM IR that replaces it in compiled code.
"""

import inspect
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Floats, Floats32, Indices
from rnggraph._runtime.jit import COMPILING, CPU_FEATURES, array_data, counted_loop

WIDTH = 16
ALL_LANES = (1 << WIDTH) - 1

PRODUCT_ROWS = 8 if "+avx512bw" in CPU_FEATURES else 4
"""How many rows `integer_rdists` computes at once: as many as the processor has registers for."""

AHEAD = 16
"""How many iterations early a loop should prefetch: enough to cover the latency of main memory."""

Operation = Callable[..., Any]
Result = TypeVar("Result")


@dataclass(frozen=True)
class Vector:
    """The vector type, in annotations and when numba is turned off."""

    values: Floats32

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.values + other.values)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.values - other.values)

    def __mul__(self, other: "Vector") -> "Vector":
        return Vector(self.values * other.values)

    def __lt__(self, other: "Vector") -> int:
        return int((self.values < other.values) @ _LANE_BITS)

    def __le__(self, other: "Vector") -> int:
        return int((self.values <= other.values) @ _LANE_BITS)


def vector_table(rows: int) -> Floats32:
    """An uninitialised (rows, WIDTH) array, aligned so that each row is one cache line."""
    memory = np.empty((rows + 1) * WIDTH, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    """The vector type, as numba knows it."""


_LANE_BITS = 1 << np.arange(WIDTH)
_IR_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_VECTOR, _INT, _FLOAT = _VectorType("Vector"), types.int64, types.float32
_TABLE, _FLOATS32 = types.float32[:, ::1], types.float32[::1]
_POINTS, _FLOATS = types.float64[:, ::1], types.float64[::1]
_INT_TABLE = types.int32[:, ::1]
_ANY_ARRAY = object()

register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _IR_VECTOR))


def _compiles_to(
    emit: Operation, result: Any, *operands: Any
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Replace a function, in kernels, by the IR that `emit(builder, *operands)` writes.

    An array reaches `emit` as the pointer to its first element.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            array_data(context, builder, kind, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result is types.void else emitted

    def define(function: Operation) -> Any:
        def typer(_context: Any, *given: Any) -> Any:
            kinds = (a if b is _ANY_ARRAY else b for a, b in zip(given, operands, strict=True))
            return result(*kinds), lower

        # numba reads the operands from the typing function's parameters, after the first.
        names = ["_context", *inspect.signature(function).parameters]
        parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in names]
        vars(typer)["__signature__"] = inspect.Signature(parameters)
        typer.__name__ = function.__name__
        return intrinsic(typer) if COMPILING else function

    return define


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, operands)


def _element(builder: Any, data: Any, offset: Any, kind: Any = None) -> Any:
    """The address of `data[offset]`, as a pointer to `kind` if that is given."""
    address = builder.gep(data, [offset], inbounds=True)
    return address if kind is None else builder.bitcast(address, kind.as_pointer())


def _row(builder: Any, table: Any, row: Any) -> Any:
    return _element(builder, table, builder.mul(row, row.type(WIDTH)), _IR_VECTOR)


def _emit_load(builder: Any, table: Any, row: Any) -> Any:
    return builder.load(_row(builder, table, row), align=4)


@_compiles_to(_emit_load, _VECTOR, _TABLE, _INT)
def load(table: Floats32, row: int) -> Vector:
    """Read a row of a (rows, WIDTH) array."""
    return Vector(table[row].copy())


def _emit_store(builder: Any, table: Any, row: Any, vector: Any) -> None:
    builder.store(vector, _row(builder, table, row), align=4)


@_compiles_to(_emit_store, types.void, _TABLE, _INT, _VECTOR)
def store(table: Floats32, row: int, vector: Vector) -> None:
    """Write a row of a (rows, WIDTH) array."""
    table[row] = vector.values


def _emit_broadcast(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(
        ir.VectorType(value.type, WIDTH)(None), value, ir.IntType(32)(0)
    )
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(None))


@_compiles_to(_emit_broadcast, _VECTOR, _FLOAT)
def broadcast(value: float) -> Vector:
    """One value in every lane."""
    return Vector(np.full(WIDTH, value, np.float32))


def _emit_broadcast_entry(builder: Any, array: Any, index: Any) -> Any:
    return _emit_broadcast(builder, builder.load(_element(builder, array, index)))


@_compiles_to(_emit_broadcast_entry, _VECTOR, _FLOATS32, _INT)
def broadcast_entry(array: Floats32, index: int) -> Vector:
    """`broadcast(array[index])`, without numba's test for a negative index."""
    return Vector(np.full(WIDTH, array[index]))


@_compiles_to(lambda builder, *operands: builder.extract_element(*operands), _FLOAT, _VECTOR, _INT)
def extract(vector: Vector, lane: int) -> Any:
    """The value in one lane."""
    return vector.values[lane]


def _emit_multiply_add(builder: Any, *operands: Any) -> Any:
    return _call(builder, f"llvm.fmuladd.v{WIDTH}f32", _IR_VECTOR, *operands)


@_compiles_to(_emit_multiply_add, _VECTOR, _VECTOR, _VECTOR, _VECTOR)
def multiply_add(a: Vector, b: Vector, c: Vector) -> Vector:
    """`a * b + c`, as one fused instruction where the processor has it."""
    return a * b + c


def _emit_where_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@_compiles_to(_emit_where_less, _VECTOR, _VECTOR, _VECTOR, _VECTOR, _VECTOR)
def where_less(a: Vector, b: Vector, then: Vector, otherwise: Vector) -> Vector:
    """`then` in the lanes where `a < b`, and `otherwise` in the rest."""
    return Vector(np.where(a.values < b.values, then.values, otherwise.values))


@_compiles_to(lambda builder, a, b: _emit_where_less(builder, a, b, a, b), *[_VECTOR] * 3)
def minimum(a: Vector, b: Vector) -> Vector:
    """The smaller value in each lane."""
    return where_less(a, b, a, b)


@_compiles_to(lambda builder, a, b: _emit_where_less(builder, b, a, a, b), *[_VECTOR] * 3)
def maximum(a: Vector, b: Vector) -> Vector:
    """The larger value in each lane."""
    return where_less(b, a, a, b)


def _emit_absolute(builder: Any, vector: Any) -> Any:
    return _call(builder, f"llvm.fabs.v{WIDTH}f32", _IR_VECTOR, vector)


@_compiles_to(_emit_absolute, _VECTOR, _VECTOR)
def absolute(vector: Vector) -> Vector:
    """The absolute value in each lane."""
    return Vector(np.abs(vector.values))


@_compiles_to(lambda builder, mask: builder.cttz(mask, ir.IntType(1)(0)), _INT, _INT)
def first_lane(mask: int) -> int:
    """The lowest lane that is set in a mask."""
    return int(mask & -mask).bit_length() - 1


@_compiles_to(lambda builder, mask: builder.ctpop(mask), _INT, _INT)
def count_lanes(mask: int) -> int:
    """How many lanes are set in a mask."""
    return int(mask).bit_count()


def _emit_empty_assembly(builder: Any) -> None:
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)


@_compiles_to(_emit_empty_assembly, types.void)
def prevent_unrolling() -> None:
    """Does nothing, but stops LLVM from unrolling the loop around it and spilling registers."""


def _emit_subtract(builder: Any, out: Any, points: Any, start: Any, stop: Any, origin: Any) -> None:
    count = builder.sub(stop, start)
    in_fours = builder.and_(count, count.type(-4))
    for width, first, last in ((4, count.type(0), in_fours), (1, in_fours, count)):
        wide, narrow = (ir.VectorType(kind, width) for kind in (ir.DoubleType(), ir.FloatType()))
        with counted_loop(builder, first, last, count.type(width)) as (i, _):
            a = builder.load(_element(builder, points, builder.add(start, i), wide), align=8)
            b = builder.load(_element(builder, origin, i, wide), align=8)
            difference = builder.fptrunc(builder.fsub(a, b), narrow)
            builder.store(difference, _element(builder, out, i, narrow), align=4)


@_compiles_to(_emit_subtract, types.void, _FLOATS32, _POINTS, _INT, _INT, _FLOATS)
def subtract_to_float32(
    out: Floats32, points: Floats, start: int, stop: int, origin: Floats
) -> None:
    """Subtract in float64, and only then round to float32."""
    out[: stop - start] = points.ravel()[start:stop] - origin[: stop - start]


def _emit_smallest(builder: Any, vector: Any) -> Any:
    for distance in (8, 4, 2, 1):
        partners = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ distance for lane in range(WIDTH)])
        other = builder.shuffle_vector(vector, vector, partners)
        vector = _emit_where_less(builder, vector, other, vector, other)
    return vector


@_compiles_to(_emit_smallest, _VECTOR, _VECTOR)
def smallest(vector: Vector) -> Vector:
    """The smallest of the sixteen values, in every lane."""
    return broadcast(vector.values.min())


_IR_INTS = ir.VectorType(ir.IntType(32), WIDTH)


def _emit_store_range(builder: Any, array: Any, start: Any, first: Any, count: Any) -> None:
    first, count = (
        _emit_broadcast(builder, builder.trunc(x, ir.IntType(32))) for x in (first, count)
    )
    for offset in (0, WIDTH):
        steps = _IR_INTS(list(range(offset, offset + WIDTH)))
        address = _element(builder, array, builder.add(start, start.type(offset)), _IR_INTS)
        within, old = builder.icmp_signed("<", steps, count), builder.load(address, align=4)
        builder.store(builder.select(within, builder.add(first, steps), old), address, align=4)


@_compiles_to(_emit_store_range, types.void, types.int32[::1], _INT, _INT, _INT)
def store_range(array: Indices, start: int, first: int, count: int) -> None:
    """Write `count` integers from `first` up. The array must have room for 2 * WIDTH, the most."""
    array[start : start + count] = range(first, first + count)


def _emit_pair_products(builder: Any, a: Any, b: Any) -> Any:
    """In each lane, the dot product of two pairs of 16-bit integers."""
    halves = ir.VectorType(ir.IntType(16), 2 * WIDTH)
    a, b = builder.bitcast(a, halves), builder.bitcast(b, halves)

    def take(first: Any, second: Any, positions: range) -> Any:
        indices = ir.VectorType(ir.IntType(32), len(positions))(list(positions))
        return builder.shuffle_vector(first, second, indices)

    if "+avx512bw" in CPU_FEATURES:
        return _call(builder, "llvm.x86.avx512.pmaddw.d.512", _IR_INTS, a, b)
    if "+avx2" in CPU_FEATURES:
        eight = ir.VectorType(ir.IntType(32), WIDTH // 2)
        low, high = (
            _call(builder, "llvm.x86.avx2.pmadd.wd", eight, take(a, a, half), take(b, b, half))
            for half in (range(WIDTH), range(WIDTH, 2 * WIDTH))
        )
        return take(low, high, range(WIDTH))
    wide = ir.VectorType(ir.IntType(32), 2 * WIDTH)
    products = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    even, odd = (take(products, products, range(first, 2 * WIDTH, 2)) for first in (0, 1))
    return builder.add(even, odd)


def _emit_product_rows(
    builder: Any, table: Any, row: Any, queries: Any, points: Any, first: Any, d: Any, scale: Any
) -> Iterator[Any]:
    """The next `PRODUCT_ROWS` rows of `integer_rdists`, each summed in its own register."""
    one, rows = d.type(1), [d.type(i) for i in range(PRODUCT_ROWS)]
    # Hiding how the rows' addresses are related makes LLVM keep each of them in a register.
    hide, length = ir.FunctionType(points.type, [points.type]), builder.add(d, one)
    starts = (_element(builder, points, builder.mul(builder.add(first, i), length)) for i in rows)
    addresses = [builder.asm(hide, "", "=r,0", [start], side_effect=False) for start in starts]
    with builder.goto_entry_block():
        sums = [builder.alloca(_IR_INTS) for _ in rows]

    def column(j: Any) -> tuple[Any, list[Any]]:
        """Entry j of the queries, and that of each point in every lane."""
        address = _element(builder, queries, builder.mul(j, j.type(WIDTH)), _IR_INTS)
        entries = (builder.load(_element(builder, at, j)) for at in addresses)
        return builder.load(address, align=4), [_emit_broadcast(builder, x) for x in entries]

    for total in sums:
        builder.store(_IR_INTS(None), total)
    with counted_loop(builder, d.type(0), d, one) as (j, _):
        _emit_empty_assembly(builder)
        # The processor does not foresee that the next rows follow these interleaved reads.
        ahead = builder.add(builder.mul(j, j.type(PRODUCT_ROWS)), j.type(512))
        _emit_prefetch(builder, addresses[-1], builder.add(d, ahead))
        query, entries = column(j)
        for total, entry in zip(sums, entries, strict=True):
            product = _emit_pair_products(builder, query, entry)
            builder.store(builder.add(builder.load(total), product), total)
    query_squares, squares = column(d)
    for i, total, square in zip(rows, sums, squares, strict=True):
        twice = builder.add(builder.load(total), builder.load(total))
        exact = builder.sub(builder.add(query_squares, square), twice)
        rdist = builder.fmul(builder.uitofp(exact, _IR_VECTOR), _emit_broadcast(builder, scale))
        _emit_store(builder, table, builder.add(row, i), rdist)
        yield rdist


def _emit_integer_rdists(caller: Any, *operands: Any) -> Any:
    """It is a function of its own, as inside a large kernel its loop would run out of registers."""
    kind = ir.FunctionType(_IR_VECTOR, [operand.type for operand in operands])
    function = ir.Function(caller.module, kind, caller.module.get_unique_name("integer_rdists"))
    function.linkage = "internal"
    function.attributes.add("noinline")
    table, row, queries, points, start, stop, d, scale = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    least = builder.alloca(_IR_VECTOR)
    builder.store(_IR_VECTOR([np.inf] * WIDTH), least)
    with counted_loop(builder, start, stop, start.type(PRODUCT_ROWS)) as (first, _):
        to = builder.add(row, builder.sub(first, start))
        for rdist in _emit_product_rows(builder, table, to, queries, points, first, d, scale):
            known = builder.load(least)
            builder.store(_emit_where_less(builder, rdist, known, rdist, known), least)
    builder.ret(builder.load(least))
    return caller.call(function, operands)


@_compiles_to(
    _emit_integer_rdists, _VECTOR, _TABLE, _INT, _INT_TABLE, _INT_TABLE, _INT, _INT, _INT, _FLOAT
)
def integer_rdists(
    table: Floats32,
    row: int,
    queries: Indices,
    points: Indices,
    start: int,
    stop: int,
    d: int,
    scale: float,
) -> Vector:
    """Write `scale` times the squared distances to a range of points into `table`, from `row` on.

    A point is a row of `points`, and a query is a column of `queries`. Each has d pairs of 16-bit
    coordinates, and then its squared length. The range is extended to a multiple of `PRODUCT_ROWS`.
    Return the smallest result in each lane.
    """
    ends = points[start : stop + (start - stop) % PRODUCT_ROWS], queries.T
    x, q = (end[:, :d].copy().view(np.int16).astype(np.int64) for end in ends)
    exact = ends[0][:, d:].astype(np.int64) + queries[d] - 2 * x @ q.T
    rdists = table[row : row + len(x)] = exact.astype(np.float32) * np.float32(scale)
    return Vector(rdists.min(axis=0))


def _emit_integer_dot(builder: Any, points: Any, a: Any, b: Any, d: Any) -> Any:
    length = builder.add(d, d.type(1))
    rows = [_element(builder, points, builder.mul(row, length)) for row in (a, b)]
    with builder.goto_entry_block():
        total = builder.alloca(_IR_INTS)
    builder.store(_IR_INTS(None), total)
    with counted_loop(builder, d.type(0), d, d.type(WIDTH)) as (j, _):
        _emit_empty_assembly(builder)
        p, q = (builder.load(_element(builder, row, j, _IR_INTS), align=4) for row in rows)
        left = _emit_broadcast(builder, builder.trunc(builder.sub(d, j), _IR_INTS.element))
        in_row = builder.icmp_signed("<", _IR_INTS(list(range(WIDTH))), left)
        product = _emit_pair_products(builder, builder.select(in_row, p, _IR_INTS(None)), q)
        builder.store(builder.add(builder.load(total), product), total)
    result = _call(builder, "llvm.vector.reduce.add.v16i32", _IR_INTS.element, builder.load(total))
    return builder.sext(result, d.type)


@_compiles_to(_emit_integer_dot, _INT, _INT_TABLE, _INT, _INT, _INT)
def integer_dot(points: Indices, a: int, b: int, d: int) -> int:
    """The dot product of two such points. It reads, and ignores, up to 14 entries past each row."""
    p, q = (points[row, :d].view(np.int16).astype(np.int64) for row in (a, b))
    return int(p @ q)


def _emit_prefetch(builder: Any, data: Any, position: Any) -> None:
    address = builder.bitcast(builder.gep(data, [position]), ir.IntType(8).as_pointer())
    for_reading, all_caches, as_data = map(ir.IntType(32), (0, 3, 1))
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, all_caches, as_data)


@_compiles_to(_emit_prefetch, types.void, _ANY_ARRAY, _INT)
def prefetch(array: NDArray[Any], position: int) -> None:
    """Hint that `array.flat[position]` is needed soon. Nothing is read, so any position is safe."""


def _emit_mask(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(comparison, a, b), ir.IntType(WIDTH))
    return builder.zext(bits, ir.IntType(64))


def _define_operator(symbol: Any, result: Any, emit: Operation) -> None:
    type_callable(symbol)(lambda _context: lambda a, b: result if a == b == _VECTOR else None)
    lower_builtin(symbol, _VectorType, _VectorType)(
        lambda _context, builder, _signature, operands: emit(builder, *operands)
    )


_define_operator(operator.add, _VECTOR, lambda builder, a, b: builder.fadd(a, b))
_define_operator(operator.sub, _VECTOR, lambda builder, a, b: builder.fsub(a, b))
_define_operator(operator.mul, _VECTOR, lambda builder, a, b: builder.fmul(a, b))
_define_operator(operator.lt, _INT, lambda builder, a, b: _emit_mask(builder, "<", a, b))
_define_operator(operator.le, _INT, lambda builder, a, b: _emit_mask(builder, "<=", a, b))
