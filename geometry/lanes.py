"""`Lanes`: a number for each of WIDTH samples, as one value inside a kernel.

A kernel written with it reads like the arithmetic for one sample, and compiles to vector instructions whose
operands stay in registers. Loops across samples, left to the compiler, send every intermediate through memory and
take twice as long. LLVM splits the vectors to fit any processor, and each lane rounds as a float does.

Lanes take + - * / and comparisons, with each other and with numbers. Comparisons give flags, which take `&` and `|`.
docs/kernels.md has a worked example.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

from ..inputs import InputError
from .compiled import INTERPRETED

WIDTH = 8
"""Two AVX2 registers, so that one hides the other's wait for a root or a quotient."""

Lanes = Any
_INT32, _NUMBERS = ir.IntType(32), ir.VectorType(ir.DoubleType(), WIDTH)
Emit = Callable[[Any, Any, Any, Any], Any]


def _needs_the_compiler(*_arguments: Any) -> NoReturn:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, which switches numba's compiler off. The geometry is computed with vector "
        "instructions that only the compiler can make. Unset that environment variable, or set it to 0, and try again.",
        kind="compiler-off",
        subject="NUMBA_DISABLE_JIT",
    )


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel calls the result without the definition's first argument, and the others are then values, not types."""
    return _needs_the_compiler if INTERPRETED else _intrinsic(definition)  # pyright: ignore[reportReturnType]


class _Vector(types.Type):
    def __init__(self, of_flags: bool) -> None:
        self.of_flags = of_flags
        super().__init__(name="Flags" if of_flags else "Lanes")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1), WIDTH) if kind.of_flags else _NUMBERS)


_LANES, _FLAGS = _Vector(of_flags=False), _Vector(of_flags=True)


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values as vectors: a number goes to every lane."""

    def spread(kind: Any, value: Any) -> Any:
        first = builder.insert_element(_NUMBERS(None), context.cast(builder, value, kind, types.float64), _INT32(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)(None))

    return [v if isinstance(kind, _Vector) else spread(kind, v) for kind, v in zip(kinds, values, strict=True)]


def _define(function: Any, takes: _Vector, gives: _Vector, emit: Callable[..., Any]) -> None:
    @type_callable(function)
    def _(_context: Any) -> Any:
        def typer(first: Any, second: Any) -> Any:
            fits = all(
                each == takes or (takes == _LANES and isinstance(each, types.Number)) for each in (first, second)
            )
            return gives if fits and takes in (first, second) else None

        return typer

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(lower)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _LANES, _LANES, getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), _LANES, _FLAGS, lambda builder, a, b, s=_sign: builder.fcmp_ordered(s, a, b))
_define(operator.and_, _FLAGS, _FLAGS, ir.IRBuilder.and_)
_define(operator.or_, _FLAGS, _FLAGS, ir.IRBuilder.or_)


def _llvm_function(name: str) -> Emit:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_NUMBERS, [_NUMBERS] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values)

    return emit


@intrinsic
def sqrt(_typing: Any, _value: Any) -> Any:
    return _LANES(_LANES), _llvm_function("sqrt")


@intrinsic
def magnitude(_typing: Any, _value: Any) -> Any:
    return _LANES(_LANES), _llvm_function("fabs")


@intrinsic
def floor(_typing: Any, _value: Any) -> Any:
    return _LANES(_LANES), _llvm_function("floor")


@intrinsic
def log(_typing: Any, _value: Any) -> Any:
    return _LANES(_LANES), _llvm_function("log")


@intrinsic
def exp(_typing: Any, _value: Any) -> Any:
    return _LANES(_LANES), _llvm_function("exp")


@intrinsic
def multiply_add(_typing: Any, _value: Any, _factor: Any, _term: Any) -> Any:
    """`value * factor + term`, all three Lanes, in one instruction where the processor has it."""
    return _LANES(_LANES, _LANES, _LANES), _llvm_function("fmuladd")


@intrinsic
def negated(_typing: Any, _flags: Any) -> Any:
    """Unlike the opposite comparison, it is true where a NaN made the flag false."""
    return _FLAGS(_FLAGS), lambda _context, builder, _signature, values: builder.not_(values[0])


@intrinsic
def full(_typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(number), lambda context, builder, signature, values: _operands(context, builder, [number], values)[0]


@intrinsic
def lane_numbers(_typing: Any) -> Any:
    """0, 1, 2 and so on, across the lanes."""
    return _LANES(), lambda *_: _NUMBERS([float(each) for each in range(WIDTH)])


@intrinsic
def lane(_typing: Any, _value: Any, _index: Any) -> Any:
    """One lane's number, for rare work that has no vector form."""
    return types.float64(_LANES, types.intp), lambda _c, builder, _s, values: builder.extract_element(*values)


@intrinsic
def where(_typing: Any, _flags: Any, if_true: Any, if_false: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_operands(context, builder, signature.args, values))

    return _LANES(_FLAGS, if_true, if_false), emit


def _second_if(sign: str) -> Emit:
    return lambda _c, builder, _s, pair: builder.select(builder.fcmp_ordered(sign, *pair[::-1]), *pair[::-1])


@intrinsic
def maximum(_typing: Any, _so_far: Any, _value: Any) -> Any:
    """Like `minimum`, it passes over a NaN in the second, so rule that out first."""
    return _LANES(_LANES, _LANES), _second_if(">")


@intrinsic
def minimum(_typing: Any, _so_far: Any, _value: Any) -> Any:
    return _LANES(_LANES, _LANES), _second_if("<")


def _bits_test(sign: str, bits: int) -> Emit:
    word = ir.IntType(WIDTH)
    return lambda _c, builder, _s, values: builder.icmp_unsigned(sign, builder.bitcast(values[0], word), word(bits))


@intrinsic
def in_any(_typing: Any, _flags: Any) -> Any:
    return types.boolean(_FLAGS), _bits_test("!=", 0)


@intrinsic
def in_all(_typing: Any, _flags: Any) -> Any:
    return types.boolean(_FLAGS), _bits_test("==", 2**WIDTH - 1)


def _access(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, Any, Any, Any]:
    """The address of `array[index]`, its type as a vector, whether WIDTH items follow in its row, and how many do."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    left = builder.sub(builder.extract_value(array.shape, len(index) - 1), index[-1])
    whole = builder.icmp_signed(">=", left, left.type(WIDTH))
    vector = ir.VectorType(context.get_data_type(kinds[0].dtype), WIDTH)
    address = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    # A kernel walks along dozens of rows at once, more than the processor's own prefetcher follows.
    ahead = builder.bitcast(builder.gep(address, [_INT32(2 * WIDTH)]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [ahead.type, _INT32, _INT32, _INT32])
    builder.call(
        builder.module.declare_intrinsic("llvm.prefetch", [ahead.type], kind), [ahead, *map(_INT32, (0, 3, 1))]
    )
    return address, vector, whole, left


def _fits(array: Any, index: Any) -> bool:
    return array.layout == "C" and array.dtype in (types.float64, types.int32) and array.ndim == len(index)


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """WIDTH items along the last axis, from a tuple `index` on. Lanes past the axis's end are 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector, whole, left = _access(context, builder, signature.args, values)
        tail, start = cgutils.alloca_once(builder, vector), builder.block
        with builder.if_then(builder.not_(whole), likely=False):
            builder.store(vector(None), tail)
            cgutils.raw_memcpy(builder, tail, address, left, array.dtype.bitwidth // 8)
            tail_start, copied = builder.bitcast(tail, address.type), builder.block
        source = builder.phi(address.type)
        source.add_incoming(address, start)
        source.add_incoming(tail_start, copied)
        items = builder.load(builder.bitcast(source, vector.as_pointer()), align=1)
        return items if array.dtype == types.float64 else builder.sitofp(items, _NUMBERS)

    return (_LANES(array, index), emit) if _fits(array, index) else None


@intrinsic
def store(_typing: Any, array: Any, index: Any, _value: Any) -> Any:
    """The reverse of `load`. Lanes past the axis's end are dropped."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector, whole, left = _access(context, builder, signature.args, values)
        items = values[2] if array.dtype == types.float64 else builder.fptosi(values[2], vector)
        with builder.if_else(whole, likely=True) as (all_lanes, some_lanes):
            with all_lanes:
                builder.store(items, builder.bitcast(address, vector.as_pointer()), align=1)
            with some_lanes:
                tail = cgutils.alloca_once_value(builder, items)
                cgutils.raw_memcpy(builder, address, tail, left, array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return (types.none(array, index, _LANES), emit) if _fits(array, index) else None


@intrinsic
def take(_typing: Any, table: Any, _index: Any) -> Any:
    """Each lane's entry of a table with one axis. The indices are whole numbers from 0, and are not checked."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        array, items = context.make_array(table)(context, builder, values[0]), _NUMBERS(None)
        indices = builder.fptosi(values[1], ir.VectorType(_INT32, WIDTH))
        for lane in map(_INT32, range(WIDTH)):
            index = context.cast(builder, builder.extract_element(indices, lane), types.uint32, types.intp)
            address = cgutils.get_item_pointer(context, builder, table, array, [index])
            item = context.cast(
                builder, context.unpack_value(builder, table.dtype, address), table.dtype, types.float64
            )
            items = builder.insert_element(items, item, lane)
        return items

    return _LANES(table, _LANES), emit


@intrinsic
def as_lanes(_typing: Any, numbers: Any) -> Any:
    """An array of Lanes, as a view of a contiguous array of floats whose last axis is WIDTH."""
    kind = types.Array(_LANES, numbers.ndim - 1, "C", aligned=False)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        old, new = context.make_array(numbers)(context, builder, values[0]), context.make_array(kind)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, each)[:-1] for each in (old.shape, old.strides))
        data = builder.bitcast(old.data, new.data.type)
        context.populate_array(new, data=data, shape=shape, strides=strides, itemsize=8 * WIDTH, meminfo=old.meminfo)
        return impl_ret_borrowed(context, builder, kind, new._getvalue())

    return kind(numbers), emit
