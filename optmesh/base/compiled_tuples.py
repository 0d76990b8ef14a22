"""A numba type that passes a named tuple to a kernel, and on to its helpers, as a single pointer.

Kernels keep their state in named tuples of dozens of arrays. numba would pass such a tuple by
value, as hundreds of separate arguments, and most of the time for compiling would go into the code
that copies them. With this type, the tuple is unpacked into memory once, when Python calls the
kernel, and each field is read from there when it is used.

Compiled code can only read the fields by name. The arrays are borrowed from the caller, so a kernel
must not return a view of one.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.core.typeconv.castgraph import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)


class TupleReference(types.Type):
    """The type of a pointer to a named tuple that does not change while a kernel runs.

    Attributes
    ----------
    tuple_type
        numba's own type for the named tuple.
    """

    def __init__(self, tuple_type: Any) -> None:
        self.tuple_type = tuple_type
        tuple_class = tuple_type.instance_class
        super().__init__(name=f"{tuple_class.__module__}.{tuple_class.__qualname__}")

    @property
    def key(self) -> Any:
        """What tells this type from others. The class also fixes the types of the fields."""
        return self.tuple_type.instance_class

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """Accept a tuple from Python only if its fields have exactly the annotated types."""
        return Conversion.safe if other == self.tuple_type else None

    def field_type(self, name: str) -> Any:
        """Return the type of a field. A named tuple inside this one is a reference too."""
        return by_reference(self.tuple_type[self.tuple_type.fields.index(name)])


def by_reference(numba_type: Any) -> Any:
    """Return the reference for the type of a named tuple, and any other type as it is."""
    if isinstance(numba_type, types.BaseNamedTuple):
        return TupleReference(numba_type)
    return numba_type


@register_model(TupleReference)
class _Pointer(models.OpaqueModel):
    def from_argument(self, builder: Any, value: Any) -> Any:
        """Tell LLVM that the fields can always be read, even ahead of the ``if`` that needs one."""
        context = cpu_target.target_context
        layout = _memory_layout(context, self.fe_type)
        value.attributes.dereferenceable = context.get_abi_sizeof(layout)
        value.attributes.align = context.get_abi_alignment(layout)
        return value


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = TupleReference

    def generic_resolve(self, reference: Any, name: str) -> Any:  # type: ignore[override]
        """Return the type of a field, or None if there is no such field."""
        return reference.field_type(name) if name in reference.tuple_type.fields else None


def _memory_layout(context: Any, reference: TupleReference) -> Any:
    """Return the LLVM structure in which the fields are kept."""
    fields = [reference.field_type(name) for name in reference.tuple_type.fields]
    return ir.LiteralStructType([context.get_value_type(field) for field in fields])


@lower_getattr_generic(TupleReference)
def _read_field(
    context: Any, builder: Any, reference: TupleReference, pointer: Any, name: str
) -> Any:
    """Generate the code that reads a field."""
    fields = builder.bitcast(pointer, _memory_layout(context, reference).as_pointer())
    index = reference.tuple_type.fields.index(name)
    field = cgutils.gep_inbounds(builder, fields, 0, index)
    return builder.call(_reader(builder.module, field.type), [field])


def _reader(module: Any, pointer_type: Any) -> Any:
    """Return the function that reads one type of field. LLVM inlines it wherever it is called."""
    name = f"read {pointer_type.pointee}"
    if name not in module.globals:
        function = ir.Function(module, ir.FunctionType(pointer_type.pointee, [pointer_type]), name)
        function.linkage = "linkonce_odr"
        function.attributes.add("alwaysinline")
        builder = ir.IRBuilder(function.append_basic_block())
        builder.ret(_load_unchanging(builder, function.args[0]))
    return module.globals[name]


def _load_unchanging(builder: Any, pointer: Any) -> Any:
    """Load a value, and tell LLVM that no write changes it, so that it is read once for a loop.

    That is true because numba never inlines a kernel into the code that unpacks its arguments. A
    structure is loaded part by part, since LLVM would drop the hint when it split the load.
    """
    value_type = pointer.type.pointee
    if not isinstance(value_type, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(value_type, ir.Undefined)
    for index in range(len(value_type)):
        part = _load_unchanging(builder, cgutils.gep_inbounds(builder, pointer, 0, index))
        value = builder.insert_value(value, part, index)
    return value


@unbox(TupleReference)
def _unpack(reference: TupleReference, python_tuple: Any, unboxer: Any) -> Any:
    """Generate the code that unpacks a tuple from Python into the stack frame of the call."""
    builder = unboxer.builder
    python_api = unboxer.context.subtarget(enable_nrt=False).get_python_api(builder)
    fields = cgutils.alloca_once(builder, _memory_layout(unboxer.context, reference))
    failed = cgutils.false_bit
    for index, name in enumerate(reference.tuple_type.fields):
        field_type = reference.field_type(name)
        item = python_api.tuple_getitem(python_tuple, index)
        field = cgutils.gep_inbounds(builder, fields, 0, index)
        if isinstance(field_type, types.Array):
            # This takes no reference to the array, and cannot fail once the types have matched.
            python_api.numba_array_adaptor(item, builder.bitcast(field, cgutils.voidptr_t))
        else:
            unboxed = unboxer.unbox(field_type, item)
            builder.store(unboxed.value, field)
            failed = builder.or_(failed, unboxed.is_error)
    return NativeValue(builder.bitcast(fields, cgutils.voidptr_t), is_error=failed)
