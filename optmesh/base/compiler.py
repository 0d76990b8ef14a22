"""Handing kernels and their helpers to numba. This module is imported when a kernel is needed."""

import inspect
from collections.abc import Callable
from typing import Any, get_type_hints

import numba
from numba.cpython.unsafe import numbers
from numba.extending import overload

from optmesh.base.compilation import Callee, leading_zeros, trailing_zeros
from optmesh.base.compiled_helpers import KernelCompiler, isolated_compilation, register_helper
from optmesh.base.compiled_tuples import by_reference
from optmesh.base.kernel_cache import enable_cache

# Division by zero gives infinity or NaN, as in NumPy, so that divisions need no test. No kernel is
# called from C, so numba need not compile a wrapper for that.
_NUMBA_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALAR_TYPES = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def register(callee: Callee) -> None:
    """Let compiled code call a helper or a kernel."""
    options = {"_nrt": callee.allocates, "forceinline": callee.inline, **_NUMBA_OPTIONS}
    register_helper(callee.called, inspect.unwrap(callee.called), options)


def compile_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function for the types of its annotations, or load it from the cache.

    A call with other types raises TypeError. Otherwise numba would silently compile the kernel
    again, while the clock is running.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    dispatcher: Any = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_NUMBA_OPTIONS)(
        function
    )
    enable_cache(dispatcher)
    with isolated_compilation():
        dispatcher.compile(_argument_types(function))
    dispatcher.disable_compile()
    compiled: Callable[..., Any] = dispatcher
    return compiled


def _replace_in_kernels(function: Callable[..., Any], intrinsic: Any) -> None:
    """Make compiled code use one of numba's intrinsics in place of a function of one argument."""
    overload(function, inline="always")(lambda word: lambda word: intrinsic(word))


_replace_in_kernels(leading_zeros, numbers.leading_zeros)
_replace_in_kernels(trailing_zeros, numbers.trailing_zeros)


def _argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    """Return the numba types of a function's arguments, from its annotations."""
    annotations = get_type_hints(function, include_extras=True)
    annotations.pop("return", None)
    return tuple(by_reference(_numba_type(annotation)) for annotation in annotations.values())


def _numba_type(annotation: Any) -> Any:
    """Translate the annotation of a scalar, a NamedTuple or an array into a numba type."""
    if annotation in _SCALAR_TYPES:
        return _SCALAR_TYPES[annotation]
    is_named_tuple = hasattr(annotation, "_fields")
    if is_named_tuple:
        fields = get_type_hints(annotation, include_extras=True)
        types = [_numba_type(field) for field in fields.values()]
        return numba.types.BaseTuple.from_types(types, annotation)  # type: ignore[no-untyped-call]
    element_type, dimensions = annotation.__metadata__
    return numba.types.Array(getattr(numba, element_type), dimensions, "C")
