"""Work on several fields of a record in one step of the processor. numba takes them one by one.

A *vector* holds neighbouring fields of type `f8`. Compiled code can add two, subtract them,
multiply one by a float on its left, and index one. Each result is exactly what it would be field
by field.
"""

import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

FIELD_BYTES = 8


class VectorType(types.Type):
    def __init__(self, length: int) -> None:
        self.machine_type = ir.VectorType(ir.DoubleType(), length)
        super().__init__(f"Vector{length}")


@register_model(VectorType)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, own: VectorType) -> None:
        super().__init__(manager, own, own.machine_type)


def reader(names: Sequence[str]) -> Any:
    """A function `read(record)` for compiled code, which gives these fields as a vector."""

    def read(typing_context: Any, record: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return builder.load(_address(builder, record, given[0], names), align=1)

        return VectorType(len(names))(record), generate

    return intrinsic(read)


def writer(names: Sequence[str]) -> Any:
    """A function `write(record, vector)` for compiled code, which sets these fields."""

    def write(typing_context: Any, record: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            builder.store(given[1], _address(builder, record, given[0], names), align=1)
            return context.get_dummy_value()

        return types.void(record, VectorType(len(names))), generate

    return intrinsic(write)


def _address(builder: Any, kind: Any, record: Any, names: Sequence[str]) -> Any:
    """Of the first of these fields, in a `record` of some `kind`."""
    start = kind.offset(names[0])
    for place, name in enumerate(names):
        if (kind.typeof(name), kind.offset(name)) != (types.float64, start + place * FIELD_BYTES):
            raise TypeError(f"{', '.join(names)} are not neighbouring fields of type f8.")
    as_bytes = builder.bitcast(record, ir.IntType(8).as_pointer())
    first = builder.gep(as_bytes, [ir.IntType(64)(start)])
    return builder.bitcast(first, VectorType(len(names)).machine_type.as_pointer())


@type_callable(operator.add)
@type_callable(operator.sub)
def _type_of_sum(context: Any) -> Any:
    return lambda one, other: one if isinstance(one, VectorType) and one == other else None


@type_callable(operator.mul)
def _type_of_multiple(context: Any) -> Any:
    return lambda factor, one: one if isinstance(one, VectorType) and factor == types.f8 else None


@type_callable(operator.getitem)
def _type_of_field(context: Any) -> Any:
    return lambda one, place: types.f8 if isinstance(one, VectorType) else None


@lower_builtin(operator.add, VectorType, VectorType)
def _add(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return builder.fadd(*given)


@lower_builtin(operator.sub, VectorType, VectorType)
def _subtract(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return builder.fsub(*given)


@lower_builtin(operator.mul, types.f8, VectorType)
def _multiply(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    factor, vector = given
    factors = ir.Constant(vector.type, None)
    for place in range(vector.type.count):
        factors = builder.insert_element(factors, factor, ir.IntType(32)(place))
    return builder.fmul(factors, vector)


@lower_builtin(operator.getitem, VectorType, types.Integer)
def _field(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return builder.extract_element(*given)
