"""All of the kernel's contact with raw memory. Each row that it hands out is checked for bounds.

The state is reached through one address, which makes a call from Python, and a call from one
compiled function to another, as cheap as they can be.
"""

import re
from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import NumbaError
from numba.extending import intrinsic

from walras.kernel.layout import HEADER, TABLES, TROOP, Record

STATE = numba.from_dtype(HEADER)
_BYTES = types.Array(types.uint8, 1, "C")
_RECORD = re.compile(r"Record\(\w+\[.*?;\d+;(True|False)\)")  # A page of its fields.


def _field(builder: Any, record: Any, dtype: Any, name: str) -> Any:
    word = ir.IntType(64)
    words = builder.bitcast(record, word.as_pointer())
    return builder.load(builder.gep(words, [word(dtype.fields[name][1] // 8)]))


def _table(name: str) -> Callable[[Record, int], Record]:
    kind = numba.from_dtype(TABLES[name])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state, row = arguments
        beyond = builder.icmp_unsigned(">=", row, _field(builder, state, HEADER, f"{name}_room"))
        with cgutils.if_unlikely(builder, beyond):
            context.call_conv.return_user_exc(builder, IndexError, (f"No such row of {name}",))
        offset = builder.mul(row, row.type(kind.size))
        address = builder.add(_field(builder, state, HEADER, f"{name}_at"), offset)
        return builder.inttoptr(address, context.get_value_type(kind))

    def row_of(context: Any, state: Any, row: Any) -> Any:
        return kind(STATE, types.int64), generate

    return cast(Callable[[Record, int], Record], intrinsic(row_of))


market_at, rung_at, order_at, bucket_at = map(_table, ("markets", "rungs", "orders", "buckets"))
trader_at, troop_at, command_at = map(_table, ("traders", "troops", "commands"))
entry_at, event_at = map(_table, ("entries", "events"))


def _move(context: Any, source: Any, target: Any, rows: Any) -> Any:
    """Copy consecutive rows. The caller must have been handed the last that this touches."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target, rows = arguments
        cgutils.raw_memmove(builder, target, source, rows, signature.args[0].size)

    return types.none(source, source, types.int64), generate


def _state_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(STATE))

    return STATE(types.int64), generate


def _call_step(context: Any, state: Any, troop: Any, member: Any) -> Any:
    """Records travel as pointers and all arrays alike, so any step is called in the same way."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state, troop, member = arguments
        step, members_at, member_size, data_at, rows, size = (
            _field(builder, troop, TROOP, name) for name in TROOP.names or ()
        )
        me = builder.add(members_at, builder.mul(member, member_size))
        data = context.make_array(_BYTES)(context, builder)
        start = builder.inttoptr(data_at, data.data.type)
        context.populate_array(
            data, data=start, shape=[rows], strides=[size], itemsize=size, meminfo=None
        )
        kinds, convention = (STATE, STATE, _BYTES), context.call_conv
        function = builder.inttoptr(
            step, convention.get_function_type(types.float64, kinds).as_pointer()
        )
        given = state, builder.inttoptr(me, state.type), data._getvalue()
        status, wake = convention.call_function(builder, function, types.float64, kinds, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return wake

    return types.float64(STATE, troop, types.int64), generate


state_at: Callable[[int], Record] = intrinsic(_state_at)
move: Callable[[Record, Record, int], None] = intrinsic(_move)
call_step: Callable[[Record, Record, int], float] = intrinsic(_call_step)


def address_of(step: Any, members: Any, data: Any) -> int:
    """Compile a step for members and data of these dtypes, and give its entry point."""
    kinds = STATE, numba.from_dtype(members), types.Array(numba.from_dtype(data), 1, "C", True)
    try:
        step.compile(types.float64(*kinds))
    except NumbaError as error:
        cause = _RECORD.sub("record", str(error)).strip()
        raise ValueError(f"Numba cannot compile the step `{step.__name__}`. {cause}") from None
    compiled = step.overloads[kinds]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
