"""Several vectors side by side, as one long one.

A pair's force is a long chain of dependent steps, and one chain alone leaves the processor
waiting. A batch is named by a tuple of indices, one for each of its vectors.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ladderwork.kernels.lanes import WIDTH, Lanes, Typed, address, intrinsic, shuffle, widened

BATCH = 4
_INDICES = types.UniTuple(types.intp, BATCH)


def _joined(builder: Any, parts: list) -> Any:
    while len(parts) > 1:
        order = [*range(2 * parts[0].type.count)]
        parts = [shuffle(builder, parts[k], parts[k + 1], order) for k in range(0, len(parts), 2)]
    return parts[0]


def _parts(builder: Any, vector: Any, size: int) -> list:
    starts = range(0, vector.type.count, size)
    return [shuffle(builder, vector, vector, [*range(k, k + size)]) for k in starts]


def _read(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> list:
    """For arguments (array, indices, stride, offset): what lies at each index × stride + offset."""
    places = (
        builder.add(builder.mul(index, values[2]), values[3])
        for index in cgutils.unpack_tuple(builder, values[1])
    )
    array, kind = (signature.args[0], values[0]), context.get_value_type(kind)
    return [builder.load(address(context, builder, *array, at, kind), align=4) for at in places]


@intrinsic
def following(_: Any, array: Any, at: Any) -> Typed:
    """The indices that `array` holds from `at` on."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        steps = context.make_tuple(builder, _INDICES, [*map(cgutils.intp_t, range(BATCH))])
        whole = values[0], steps, cgutils.intp_t(1), values[1]
        return _indices(context, builder, _signature, whole)

    return _INDICES(array, types.intp), emit


@intrinsic
def looked_up(_: Any, array: Any, indices: Any) -> Typed:
    """The indices that `array` holds at these."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _indices(context, builder, signature, (*values, *map(cgutils.intp_t, (1, 0))))

    return _INDICES(array, indices), emit


def _indices(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0].dtype
    found = _read(context, builder, signature, values, kind)
    found = [context.cast(builder, each, kind, types.intp) for each in found]
    return context.make_tuple(builder, _INDICES, found)


@intrinsic
def items(_: Any, array: Any, indices: Any, stride: Any, offset: Any) -> Typed:
    """Each vector is filled with one item."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found, lanes = _read(context, builder, signature, values, array.dtype), (array.dtype, WIDTH)
        spread = [widened(context, builder, each, array.dtype, Lanes(*lanes)) for each in found]
        return _joined(builder, spread)

    return Lanes(array.dtype, BATCH * WIDTH)(array, indices, types.intp, types.intp), emit


@intrinsic
def rows(_: Any, array: Any, indices: Any, stride: Any, offset: Any) -> Typed:
    """Each vector is loaded from one place."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = _read(context, builder, signature, values, Lanes(array.dtype, WIDTH))
        return _joined(builder, found)

    return Lanes(array.dtype, BATCH * WIDTH)(array, indices, types.intp, types.intp), emit


@intrinsic
def repeated(_: Any, lanes: Any) -> Typed:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _joined(builder, [values[0]] * BATCH)

    return Lanes(lanes.dtype, BATCH * WIDTH)(lanes), emit


@intrinsic
def folded(_: Any, lanes: Any) -> Typed:
    """The sum of its vectors."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return reduce(builder.fadd, _parts(builder, values[0], WIDTH))

    return Lanes(lanes.dtype, WIDTH)(lanes), emit


@intrinsic
def subtract_sums(_: Any, array: Any, indices: Any, x: Any, y: Any, z: Any) -> Typed:
    """From each index's row of `array`, which has four columns, take the sums of its vectors."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        n = BATCH * WIDTH

        def paired(a: Any, b: Any, *patterns: tuple[int, ...]) -> Any:
            orders = ([k + p for k in range(0, n, 4) for p in pattern] for pattern in patterns)
            return builder.fadd(*(shuffle(builder, a, b, order) for order in orders))

        # Every four lanes become the sums of those lanes of x, y, z and z.
        xy = paired(values[2], values[3], (0, n, 1, n + 1), (2, n + 2, 3, n + 3))
        zz = paired(values[4], values[4], (0, 1, 2, 3), (2, 3, 0, 1))
        sums = paired(xy, zz, (0, 1, n, n), (2, 3, n + 1, n + 1))
        each = zip(
            cgutils.unpack_tuple(builder, values[1]), _parts(builder, sums, WIDTH), strict=True
        )
        for index, vector in each:
            four = reduce(builder.fadd, _parts(builder, vector, 4))
            at = builder.mul(index, ir.Constant(index.type, 4))
            row = address(context, builder, array, values[0], at, four.type)
            builder.store(builder.fsub(builder.load(row, align=4), four), row, align=4)

    return types.void(array, indices, x, y, z), emit
