"""Kernels: the inner loops of the methods, which numba compiles to machine code.

A function that Python calls is marked with ``@kernel``. The functions that it calls in turn are
marked with ``@kernel_helper`` or ``@inline_helper``. Kernels are compiled by ``compile_pending``
before the clock of a run starts, so compiling never counts against a time limit.

The machine code is cached on disk, as ``kernel_cache.py`` describes. Set ``NUMBA_DISABLE_JIT=1`` to
run all kernels as plain Python.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.cpython.unsafe import numbers
from numba.extending import register_jitable

from optmesh.base.arrays import Longs
from optmesh.base.kernel_cache import enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Inside a kernel, these count the zero bits at the high and at the low end of a 64-bit word.
leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros
# numba compiles a helper anew for each type of integer that it is given. Callers convert their
# 32-bit integers with this function, so that the helper is compiled only once.
as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# Division by zero gives infinity or NaN, as in NumPy, so that divisions need no test. No kernel is
# called from C, so numba need not compile a wrapper for that.
_NUMBA_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALAR_TYPES = {int: numba.int64, float: numba.float64, bool: numba.boolean}

# The kernels that have been imported but not yet compiled.
_pending_kernels: list[Any] = []
_compile_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Mark a function as a kernel that Python calls.

    The kernel is compiled for exactly the types of its annotations. Each must be ``int``,
    ``float``, ``bool``, a name from ``optmesh.base.arrays``, or a NamedTuple of these. Arrays must
    be C-contiguous. A kernel releases the GIL, so another thread can work while it runs.
    """
    dispatcher = numba.njit(nogil=True, **_NUMBA_OPTIONS)(function)
    # Under NUMBA_DISABLE_JIT, numba returns the function itself, and there is nothing to compile.
    if dispatcher is not function:
        enable_cache(dispatcher)
        _pending_kernels.append(dispatcher)
    return cast(Function, dispatcher)


def kernel_helper(function: Function) -> Function:
    """Mark a function that kernels call. Called from Python, it runs as plain Python.

    A helper must not allocate arrays. In return it is compiled without numba's runtime, and so
    spends no time on counting references to the arrays that it is given.
    """
    return register_jitable(_nrt=False, **_NUMBA_OPTIONS)(function)


def inline_helper(function: Function) -> Function:
    """Mark a helper, as ``kernel_helper`` does, whose body is copied into each of its callers.

    Use it for a small helper in a hot loop, where passing a tuple of many arrays would cost more
    than the helper's own work.
    """
    return register_jitable(_nrt=False, forceinline=True, **_NUMBA_OPTIONS)(function)


@kernel_helper
def random_uniform(state: Longs) -> float:
    """Draw a random number that is at least 0 and less than 1.

    This is Marsaglia's 64-bit xorshift generator, with the shifts 13, 7 and 17. Its state is the
    single word ``state[0]``, which is updated in place and must not be 0.
    """
    word = np.uint64(state[0])
    word ^= word << np.uint64(13)
    word ^= word >> np.uint64(7)
    word ^= word << np.uint64(17)
    state[0] = np.int64(word)
    # A float has 53 significant bits, so the lowest 11 of the 64 are dropped.
    return float(word >> np.uint64(11)) / 2.0**53


def compile_pending() -> None:
    """Compile the kernels of all modules imported so far, or load them from the cache.

    Afterwards, a call with other types than the annotated ones raises TypeError. Otherwise numba
    would silently compile the kernel again, in the middle of a run.
    """
    with _compile_lock:
        while _pending_kernels:
            # The kernel stays in the list until it is compiled, in case Ctrl-C interrupts this.
            dispatcher = _pending_kernels[0]
            dispatcher.compile(_argument_types(dispatcher.py_func))
            _pending_kernels.pop(0)
            dispatcher.disable_compile()


def _argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    """Return the numba types of a function's arguments, from its annotations."""
    annotations = get_type_hints(function, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in annotations.items() if name != "return")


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
