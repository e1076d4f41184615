"""A number type for kernels that holds one value for each of WIDTH samples, in a vector register.

ARAIM's loops run over 20 rows or modes and sum as they go. LLVM does not vectorise such a loop by itself, and a
loop over samples inside it spends more on its set-up than on arithmetic. With this type the code reads as if it
were for one sample. Every lane runs the same instructions, so a result does not depend on its neighbours.

The operators are + - * / and abs; < <= >, which give 1 or 0; and & | ~ on those. A plain number stands for
itself in every lane. None of this can be called from Python.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable

F = TypeVar("F", bound=Callable[..., Any])
Lanes = Any

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZERO, _ONE = (ir.Constant(_VECTOR, [value] * WIDTH) for value in (0.0, 1.0))
_FUSED = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def part(function: F) -> F:
    """Mark a function that only kernels call. It is compiled, and cached, inside them."""
    return cast(F, register_jitable(error_model="numpy")(function))


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(_ZERO, context.cast(builder, value, kind, types.float64), cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), None))


def _call(builder: Any, name: str, result: Any, value: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, [_VECTOR]), name)
    return builder.call(function, [value])


def _on_lanes(name: str) -> Callable[..., Any]:
    return lambda builder, value: _call(builder, f"llvm.{name}.v{WIDTH}f64", _VECTOR, value)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(sign, left, right), _ONE, _ZERO)


def _where(builder: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", condition, _ZERO), if_true, if_false)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_spread(context, builder, *each) for each in zip(signature.args, values, strict=True)))

    return lower


def _define(function: Any, emit: Callable[..., Any], *signatures: tuple[Any, ...]) -> None:
    def result(*kinds: Any) -> Any:
        return _LANES if _LANES in kinds else None

    typer = (lambda value: result(value)) if len(signatures[0]) == 1 else (lambda left, right: result(left, right))
    type_callable(function)(lambda _context: typer)
    for signature in signatures:
        lower_builtin(function, *signature)(_lowering(emit))


_BINARY: dict[Any, Callable[..., Any]] = {
    operator.add: lambda builder, left, right: builder.fadd(left, right, flags=_FUSED),
    operator.sub: lambda builder, left, right: builder.fsub(left, right, flags=_FUSED),
    operator.mul: lambda builder, left, right: builder.fmul(left, right, flags=_FUSED),
    operator.truediv: lambda builder, left, right: builder.fdiv(left, right),
    operator.lt: _comparison("<"),
    operator.le: _comparison("<="),
    operator.gt: _comparison(">"),
    operator.and_: lambda builder, left, right: _where(builder, left, right, _ZERO),
    operator.or_: lambda builder, left, right: _where(builder, left, _ONE, right),
}
for _function, _emit in _BINARY.items():
    _define(_function, _emit, (_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES))
_define(abs, _on_lanes("fabs"), (_LANES,))
_define(operator.invert, lambda builder, value: _where(builder, value, _ZERO, _ONE), (_LANES,))


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    return intrinsic(lambda _context, value: (result(value), _lowering(emit)))


def _any_lane(builder: Any, condition: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", condition, _ZERO), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", second, first), second, first)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    first, second = (context.cast(builder, values[at], signature.args[at], types.intp) for at in (1, 2))
    index = builder.add(builder.mul(first, builder.extract_value(array.shape, 1)), second)
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [index])


def _load(*arguments: Any) -> Any:
    return arguments[1].load(_address(*arguments), align=8)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[3], _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


spread: Any = _unary(lambda _builder, value: value)
"""A number in every lane."""
sqrt: Any = _unary(_on_lanes("sqrt"))
log: Any = _unary(_on_lanes("log"))
any_lane: Any = _unary(_any_lane, types.boolean)
larger: Any = intrinsic(lambda _context, first, second: (_LANES(first, second), _lowering(_larger)))
"""The larger of two. Where either is NaN, the first."""
where: Any = intrinsic(lambda _context, condition, yes, no: (_LANES(condition, yes, no), _lowering(_where)))
load: Any = intrinsic(lambda _context, array, first, second: (_LANES(array, first, second), _load))
"""`array[first, second, :]`, of a contiguous array of doubles whose last axis is WIDTH long."""
store: Any = intrinsic(lambda _context, array, first, second, value: (types.none(array, first, second, value), _store))
