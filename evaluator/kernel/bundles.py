"""Pass a named tuple to compiled code as one address.

numba would copy every array of the tuple, seven words each, into each call and each variable. That
was most of the code to compile. A *bundle* is unpacked once, where Python calls, and compiled code
can only read its fields by name: it cannot make, index, keep or return one.
"""

import hashlib
from typing import Any, TypeVar

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

TupleClass = TypeVar("TupleClass", bound=type)


class BundleType(types.Type):
    """The address of a named tuple whose own type is `fields`."""

    def __init__(self, fields: Any) -> None:
        self.fields = fields
        # The name is part of every symbol, so a long one slows compilation.
        digest = hashlib.sha256(str(fields).encode()).hexdigest()[:16]
        super().__init__(f"{fields.instance_class.__name__}_{digest}")

    @property
    def key(self) -> Any:
        return self.fields


def bundle(named_tuple: TupleClass) -> TupleClass:
    """Decorate a `NamedTuple` class that compiled functions take."""

    @typeof_impl.register(named_tuple)
    def type_of(value: Any, context: Any) -> BundleType:
        return BundleType(types.NamedTuple([numba.typeof(one) for one in value], named_tuple))

    return named_tuple


@register_model(BundleType)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, own: BundleType) -> None:
        super().__init__(manager, own, manager.lookup(own.fields).get_value_type().as_pointer())


@unbox(BundleType)
def _unpack(own: BundleType, python_object: Any, call: Any) -> NativeValue:
    """Onto the stack of the function that Python calls, so it lasts as long as that call."""
    native = call.unbox(own.fields, python_object)
    address = cgutils.alloca_once_value(call.builder, native.value)
    return NativeValue(address, is_error=native.is_error, cleanup=native.cleanup)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, own: BundleType, name: str) -> Any:
        return dict(zip(own.fields.fields, own.fields.types, strict=True)).get(name)


@lower_getattr_generic(BundleType)
def _read_field(context: Any, builder: Any, own: BundleType, address: Any, name: str) -> Any:
    field = builder.load(cgutils.gep_inbounds(builder, address, 0, own.fields.fields.index(name)))
    # It never changes, so LLVM need not read it again after each write to an array.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
