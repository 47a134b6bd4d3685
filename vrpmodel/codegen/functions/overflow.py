"""A numba pipeline in which integer arithmetic raises where it would differ from Python's.

Numba's integers wrap around at 64 bits, so that a factorial or a power is silently wrong, and an
integer to a negative power is 0.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import intrinsic

MAX_INTEGER = 2.0**62  # which leaves room for a sum of two


def _guard(is_unsafe: Callable[[float, float], bool]) -> Any:
    """Make a function of two operands that raises if both are integers and they are unsafe."""

    def guard(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            if all(isinstance(kind, types.Integer) for kind in signature.args):
                pairs = zip(args, signature.args, strict=True)
                floats = [context.cast(builder, arg, kind, types.float64) for arg, kind in pairs]
                test = types.boolean(types.float64, types.float64)
                with builder.if_then(context.compile_internal(builder, is_unsafe, test, floats)):
                    context.call_conv.return_user_exc(builder, OverflowError)
            return context.get_dummy_value()

        return types.none(left, right), emit

    return intrinsic(guard)


_GUARDS = {
    operator.mul: _guard(lambda a, b: abs(a * b) >= MAX_INTEGER),
    operator.pow: _guard(lambda a, b: b < 0 or abs(a) ** b >= MAX_INTEGER),
    operator.lshift: _guard(lambda a, b: abs(a) * 2.0**b >= MAX_INTEGER),
}


@register_pass(mutates_CFG=False, analysis_only=False)
class _GuardIntegers(FunctionPass):  # type: ignore[misc]
    _name = "vrpmodel_guard_integers"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            block.body = [new for old in block.body for new in (*_guarding(block.scope, old), old)]
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


def _guarding(scope: Any, statement: Any) -> list[Any]:
    """Return the statements that call the guard of this one's operation, if it has any."""
    value, where = getattr(statement, "value", None), statement.loc
    if not isinstance(value, ir.Expr) or value.op not in ("binop", "inplace_binop"):
        return []
    guard = _GUARDS.get(value.fn if value.op == "binop" else value.immutable_fn)
    if guard is None:
        return []
    function, result = scope.redefine("$guard", where), scope.redefine("$guarded", where)
    return [
        ir.Assign(ir.Global("guard", guard, where), function, where),
        ir.Assign(ir.Expr.call(function, [value.lhs, value.rhs], (), where), result, where),
    ]


class GuardingCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_GuardIntegers, InlineClosureLikes)
        pipeline.finalize()
        return [pipeline]
