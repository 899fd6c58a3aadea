"""A numba type for a vector register, with arithmetic and the few operations that kernels need.

LLVM lowers these vectors to whatever the processor has. Arrays are read as if flat, unchecked.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ladderwork.kernels.compiled import processor

WIDTH = 16 if "+avx512f" in processor() else 8
Typed = tuple[Any, Callable]
"""A signature, and what emits its instructions."""
_FUSED = ("contract",)
intrinsic: Any = extending.intrinsic  # whose annotation keeps the typing context's argument


class Lanes(types.Type):
    def __init__(self, dtype: types.Type, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _Register(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    places = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), order)
    return builder.shuffle_vector(first, second, places)


def widened(context: Any, builder: Any, value: Any, kind: types.Type, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    scalar = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(empty, scalar, cgutils.int32_t(0))
    return shuffle(builder, first, empty, [0] * lanes.count)


def address(context: Any, builder: Any, kind: Any, array: Any, at: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _call(builder: Any, name: str, result: Any, *values: Any, flags: tuple = ()) -> Any:
    vector = values[-1].type
    suffix = f"v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values, fastmath=flags)


def _binary(combine: Callable, *names: Callable, result: types.Type | None = None) -> Any:
    """An operation on two vectors, either of which may be a number; also as operators `names`."""

    def outcome(a: Any, b: Any) -> Lanes | None:
        lanes = a if isinstance(a, Lanes) else b
        return Lanes(result or lanes.dtype, lanes.count) if isinstance(lanes, Lanes) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = next(kind for kind in signature.args if isinstance(kind, Lanes))
        pairs = zip(values, signature.args, strict=True)
        return combine(builder, *(widened(context, builder, *pair, lanes) for pair in pairs))

    for name in names:
        type_callable(name)(lambda _context: outcome)
        for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(name, *kinds)(emit)
    return intrinsic(lambda _, a, b: (cast(Lanes, outcome(a, b))(a, b), emit))


def _add(builder: Any, a: Any, b: Any) -> Any:
    whole = isinstance(a.type.element, ir.IntType)
    return builder.add(a, b) if whole else builder.fadd(a, b, flags=_FUSED)


def _less(builder: Any, a: Any, b: Any) -> Any:
    whole = isinstance(a.type.element, ir.IntType)
    return builder.icmp_signed("<", a, b) if whole else builder.fcmp_ordered("<", a, b)


_binary(_add, operator.add, operator.iadd)
_binary(lambda builder, a, b: builder.fsub(a, b, flags=_FUSED), operator.sub, operator.isub)
_binary(lambda builder, a, b: builder.fmul(a, b, flags=_FUSED), operator.mul, operator.imul)
_binary(lambda builder, a, b: builder.and_(a, b), operator.and_, operator.iand)
_binary(_less, operator.lt, result=types.boolean)
lesser = _binary(lambda builder, a, b: builder.select(_less(builder, a, b), a, b))
greater = _binary(lambda builder, a, b: builder.select(_less(builder, b, a), a, b))
filled = _binary(lambda _, _like, value: value)


def _loader(count: int) -> Any:
    @intrinsic
    def load(_: Any, array: Any, at: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = context.get_value_type(signature.return_type)
            return builder.load(
                address(context, builder, array, values[0], values[1], vector), align=4
            )

        return Lanes(array.dtype, count)(array, types.intp), emit

    return load


load, load8 = _loader(WIDTH), _loader(8)


@intrinsic
def item(_: Any, array: Any, at: Any) -> Typed:
    """`array.flat[at]`, without the test for a negative index."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        element = context.get_value_type(array.dtype)
        return builder.load(address(context, builder, array, values[0], values[1], element))

    return array.dtype(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Typed | None:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        target = address(context, builder, array, values[0], values[1], values[2].type)
        builder.store(values[2], target, align=4)

    return (types.void(array, types.intp, lanes), emit) if lanes.dtype == array.dtype else None


@intrinsic
def inverse_root(_: Any, lanes: Any) -> Typed:
    """In single precision, the processor's estimate and a step of Newton's method."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector, rough = values[0].type, ("afn", "arcp", "reassoc", "ninf", "nsz", *_FUSED)
        root = _call(builder, "sqrt", vector, values[0], flags=rough)
        return builder.fdiv(ir.Constant(vector, [1.0] * vector.count), root, flags=rough)

    return lanes(lanes), emit


@intrinsic
def keep(_: Any, mask: Any, lanes: Any) -> Typed:
    """Zero outside the mask, even in place of a NaN."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.select(*values, ir.Constant(values[1].type, None))

    return lanes(mask, lanes), emit


@intrinsic
def to_bits(_: Any, mask: Any) -> Typed:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.count)), cgutils.intp_t)

    return types.intp(mask), emit


@intrinsic
def count_bits(_: Any, bits: Any) -> Typed:
    return types.intp(types.intp), lambda _context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def total(_: Any, lanes: Any) -> Typed:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        zero = values[0].type.element(0)
        return _call(builder, "vector.reduce.fadd", zero.type, zero, values[0], flags=("reassoc",))

    return lanes.dtype(lanes), emit
