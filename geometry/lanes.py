"""`Lanes`: a number for each of WIDTH samples, as one value inside a kernel.

A kernel written with it reads like the arithmetic for one sample, and compiles to vector instructions whose
operands stay in registers. Loops across samples, left to the compiler, send every intermediate through memory and
take twice as long. LLVM splits the vectors to fit any processor, and each lane rounds as a float does.

Lanes take + - * / and comparisons, with each other and with numbers. Comparisons give flags, which take `&` and `|`.
They hold doubles, unless they come from an array of float32 or from `single`. Those have twice as many lanes, and the
compiler may fuse their products and sums. The two precisions never mix, but one kernel can be called with either.
docs/kernels.md has a worked example.
"""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from ..inputs import InputError
from .compiled import INTERPRETED

WIDTH = 8
"""Two AVX2 registers, so that one hides the other's wait for a root or a quotient."""
SINGLE_WIDTH = 2 * WIDTH
_BYTES = 8 * WIDTH

Lanes = Any
_INT32 = ir.IntType(32)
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
    """The numba type of Lanes, or of their flags, in one precision."""

    def __init__(self, of_flags: bool, bits: int) -> None:
        self.of_flags, self.bits = of_flags, bits
        super().__init__(name=f"{'Flags' if of_flags else 'Lanes'}{bits}")

    @property
    def width(self) -> int:
        return WIDTH if self.bits == 64 else SINGLE_WIDTH

    @property
    def scalar(self) -> Any:
        return types.float64 if self.bits == 64 else types.float32

    @property
    def numbers(self) -> "_Vector":
        return _Vector(False, self.bits)

    @property
    def flags(self) -> "_Vector":
        return _Vector(True, self.bits)

    @property
    def llvm(self) -> ir.VectorType:
        number = ir.DoubleType() if self.bits == 64 else ir.FloatType()
        return ir.VectorType(ir.IntType(1) if self.of_flags else number, self.width)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


_DOUBLES, _SINGLES = _Vector(False, 64), _Vector(False, 32)


def _lanes_of(array: Any) -> _Vector:
    return _SINGLES if array.dtype == types.float32 else _DOUBLES


def _spread(context: Any, builder: Any, lanes: _Vector, kind: Any, value: Any) -> Any:
    """The value as a vector: a number goes to every lane."""
    if isinstance(kind, _Vector):
        return value
    first = builder.insert_element(lanes.llvm(None), context.cast(builder, value, kind, lanes.scalar), _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, lanes.width)(None))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    lanes = next(kind for kind in kinds if isinstance(kind, _Vector)).numbers
    return [_spread(context, builder, lanes, kind, value) for kind, value in zip(kinds, values, strict=True)]


# Operators.


def _define(function: Any, emit: Callable[..., Any], *, takes_flags: bool = False, gives_flags: bool = False) -> None:
    @type_callable(function)
    def _(_context: Any) -> Any:
        def typer(first: Any, second: Any) -> Any:
            vector, other = (first, second) if isinstance(first, _Vector) else (second, first)
            if not isinstance(vector, _Vector) or vector.of_flags != takes_flags:
                return None
            if other == vector or (isinstance(other, types.Number) and not takes_flags):
                return vector.flags if gives_flags else vector
            return None

        return typer

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    def emit(builder: Any, first: Any, second: Any) -> Any:
        # Doubles round at every step, so that results are the same on every processor.
        flags = ("contract",) if first.type == _SINGLES.llvm else ()
        return getattr(builder, instruction)(first, second, flags=flags)

    return emit


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), lambda builder, a, b, s=_sign: builder.fcmp_ordered(s, a, b), gives_flags=True)
_define(operator.and_, ir.IRBuilder.and_, takes_flags=True, gives_flags=True)
_define(operator.or_, ir.IRBuilder.or_, takes_flags=True, gives_flags=True)


# Functions.


def _llvm_function(name: str, lanes: _Vector, arguments: int = 1) -> tuple[Any, Emit]:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(lanes.llvm, [lanes.llvm] * arguments)
        full_name = f"llvm.{name}.v{lanes.width}f{lanes.bits}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)

    return lanes(*[lanes] * arguments), emit


@intrinsic
def sqrt(_typing: Any, value: Any) -> Any:
    return _llvm_function("sqrt", value)


@intrinsic
def magnitude(_typing: Any, value: Any) -> Any:
    return _llvm_function("fabs", value)


@intrinsic
def floor(_typing: Any, value: Any) -> Any:
    return _llvm_function("floor", value)


@intrinsic
def log(_typing: Any, value: Any) -> Any:
    return _llvm_function("log", value)


@intrinsic
def exp(_typing: Any, value: Any) -> Any:
    return _llvm_function("exp", value)


@intrinsic
def multiply_add(_typing: Any, value: Any, _factor: Any, _term: Any) -> Any:
    """`value * factor + term`, all three Lanes, in one instruction where the processor has it."""
    return _llvm_function("fmuladd", value, 3)


@intrinsic
def negated(_typing: Any, flags: Any) -> Any:
    """Unlike the opposite comparison, it is true where a NaN made the flag false."""
    return flags(flags), lambda _context, builder, _signature, values: builder.not_(values[0])


def _last_in_every_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _spread(context, builder, signature.return_type, signature.args[-1], values[-1])


@intrinsic
def full(_typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _DOUBLES(number), _last_in_every_lane


@intrinsic
def single(_typing: Any, number: Any) -> Any:
    """The number in every lane, in single precision."""
    return _SINGLES(number), _last_in_every_lane


@intrinsic
def full_like(_typing: Any, lanes: Any, number: Any) -> Any:
    """The number in every lane, in the precision of some other Lanes."""
    return lanes(lanes, number), _last_in_every_lane


@intrinsic
def lane_numbers(_typing: Any) -> Any:
    """0, 1, 2 and so on, across the lanes."""
    return _DOUBLES(), lambda *_: _DOUBLES.llvm([float(each) for each in range(WIDTH)])


@intrinsic
def lane(_typing: Any, value: Any, _index: Any) -> Any:
    """One lane's number, for rare work that has no vector form."""
    return value.scalar(value, types.intp), lambda _c, builder, _s, values: builder.extract_element(*values)


@intrinsic
def where(_typing: Any, flags: Any, if_true: Any, if_false: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_operands(context, builder, signature.args, values))

    return flags.numbers(flags, if_true, if_false), emit


def _second_if(sign: str) -> Emit:
    return lambda _c, builder, _s, pair: builder.select(builder.fcmp_ordered(sign, *pair[::-1]), *pair[::-1])


@intrinsic
def maximum(_typing: Any, so_far: Any, _value: Any) -> Any:
    """Like `minimum`, it passes over a NaN in the second, so rule that out first."""
    return so_far(so_far, so_far), _second_if(">")


@intrinsic
def minimum(_typing: Any, so_far: Any, _value: Any) -> Any:
    return so_far(so_far, so_far), _second_if("<")


def _bits_test(flags: _Vector, sign: str, bits: int) -> tuple[Any, Emit]:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        word = ir.IntType(flags.width)
        return builder.icmp_unsigned(sign, builder.bitcast(values[0], word), word(bits))

    return types.boolean(flags), emit


@intrinsic
def in_any(_typing: Any, flags: Any) -> Any:
    return _bits_test(flags, "!=", 0)


@intrinsic
def in_all(_typing: Any, flags: Any) -> Any:
    return _bits_test(flags, "==", 2**flags.width - 1)


# Memory.


def _access(context: Any, builder: Any, kinds: Any, values: Any, width: int) -> tuple[Any, Any, Any, Any]:
    """The address of `array[index]`, its type as a vector, whether `width` items follow in its row, and how many do."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    left = builder.sub(builder.extract_value(array.shape, len(index) - 1), index[-1])
    whole = builder.icmp_signed(">=", left, left.type(width))
    vector = ir.VectorType(context.get_data_type(kinds[0].dtype), width)
    address = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    # A kernel walks along dozens of rows at once, more than the processor's own prefetcher follows.
    ahead = builder.bitcast(builder.gep(address, [_INT32(2 * width)]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [ahead.type, _INT32, _INT32, _INT32])
    prefetch = builder.module.declare_intrinsic("llvm.prefetch", [ahead.type], kind)
    builder.call(prefetch, [ahead, *map(_INT32, (0, 3, 1))])
    return address, vector, whole, left


def _fits(array: Any, index: Any) -> bool:
    known = array.dtype in (types.float64, types.float32, types.int32)
    return known and array.layout == "C" and array.ndim == len(index)


def _converted(builder: Any, items: Any, vector: ir.VectorType) -> Any:
    if items.type == vector:
        return items
    if items.type.element == _INT32:
        return builder.sitofp(items, vector)
    if vector.element == _INT32:
        return builder.fptosi(items, vector)
    return builder.fpext(items, vector) if vector.element == ir.DoubleType() else builder.fptrunc(items, vector)


def _load(lanes: _Vector, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector, whole, left = _access(context, builder, signature.args, values, lanes.width)
        tail, start = cgutils.alloca_once(builder, vector), builder.block
        with builder.if_then(builder.not_(whole), likely=False):
            builder.store(vector(None), tail)
            cgutils.raw_memcpy(builder, tail, address, left, array.dtype.bitwidth // 8)
            tail_start, copied = builder.bitcast(tail, address.type), builder.block
        source = builder.phi(address.type)
        source.add_incoming(address, start)
        source.add_incoming(tail_start, copied)
        return _converted(builder, builder.load(builder.bitcast(source, vector.as_pointer()), align=1), lanes.llvm)

    return (lanes(array, index), emit) if _fits(array, index) else None


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """WIDTH items along the last axis, from a tuple `index` on. Lanes past the axis's end are 0."""
    return _load(_DOUBLES, array, index)


@intrinsic
def load_single(_typing: Any, array: Any, index: Any) -> Any:
    """`load` for SINGLE_WIDTH items, rounded to single precision."""
    return _load(_SINGLES, array, index)


@intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`. Lanes past the axis's end are dropped."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector, whole, left = _access(context, builder, signature.args, values, value.width)
        items = _converted(builder, values[2], vector)
        with builder.if_else(whole, likely=True) as (all_lanes, some_lanes):
            with all_lanes:
                builder.store(items, builder.bitcast(address, vector.as_pointer()), align=1)
            with some_lanes:
                tail = cgutils.alloca_once_value(builder, items)
                cgutils.raw_memcpy(builder, address, tail, left, array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return (types.none(array, index, value), emit) if _fits(array, index) else None


@intrinsic
def take(_typing: Any, table: Any, lanes: Any) -> Any:
    """Each lane's entry of a table with one axis. The indices are whole numbers from 0, and are not checked."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        array, items = context.make_array(table)(context, builder, values[0]), lanes.llvm(None)
        indices = builder.fptosi(values[1], ir.VectorType(_INT32, lanes.width))
        for lane in map(_INT32, range(lanes.width)):
            index = context.cast(builder, builder.extract_element(indices, lane), types.uint32, types.intp)
            address = cgutils.get_item_pointer(context, builder, table, array, [index])
            item = context.unpack_value(builder, table.dtype, address)
            items = builder.insert_element(items, context.cast(builder, item, table.dtype, lanes.scalar), lane)
        return items

    return lanes(table, lanes), emit


def _view(numbers: Any, *, owned: bool) -> tuple[Any, Emit]:
    kind = types.Array(_lanes_of(numbers), numbers.ndim - 1, "C", aligned=False)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        old, new = context.make_array(numbers)(context, builder, values[0]), context.make_array(kind)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, each)[:-1] for each in (old.shape, old.strides))
        data, meminfo = builder.bitcast(old.data, new.data.type), old.meminfo if owned else None
        context.populate_array(new, data=data, shape=shape, strides=strides, itemsize=_BYTES, meminfo=meminfo)
        return impl_ret_borrowed(context, builder, kind, new._getvalue())

    return kind(numbers), emit


@intrinsic
def as_lanes(_typing: Any, numbers: Any) -> Any:
    """An array of Lanes, as a view of a contiguous array whose last axis is WIDTH doubles or SINGLE_WIDTH singles."""
    return _view(numbers, owned=True)


@intrinsic
def borrow_lanes(_typing: Any, numbers: Any) -> Any:
    """`as_lanes` for an array that the kernel's caller holds. No references to it are counted, which takes time."""
    return _view(numbers, owned=False)


def work_space(*shape: int, dtype: type[np.floating] = np.float64) -> NDArray[Any]:
    """Room for an array of Lanes, which a kernel opens with `borrow_lanes`. Each lies in one line of the cache."""
    room = np.empty(_BYTES * (math.prod(shape) + 1), np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(room.data)) % _BYTES
    return np.ndarray((*shape, WIDTH if dtype is np.float64 else SINGLE_WIDTH), dtype, room, start)
