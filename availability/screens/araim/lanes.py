"""Three operations on `geometry.lanes` values that only ARAIM's kernels need."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from ....geometry.lanes import WIDTH, Emit, intrinsic


def _call(name: str) -> Emit:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [each.type for each in values])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values)

    return emit


@intrinsic
def log(_typing: Any, lanes: Any) -> Any:
    return lanes(lanes), _call("log")


@intrinsic
def multiply_add(_typing: Any, lanes: Any, _factor: Any, _term: Any) -> Any:
    """`lanes * factor + term`, all three Lanes, in one instruction where the processor has it."""
    return lanes(lanes, lanes, lanes), _call("fmuladd")


@intrinsic
def negated(_typing: Any, flags: Any) -> Any:
    """Unlike the opposite comparison, it is true where a NaN made the flag false."""
    return flags(flags), lambda _context, builder, _signature, values: builder.not_(values[0])
