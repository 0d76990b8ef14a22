"""Compiled kernels. They are compiled before a run's clock starts, and cached on disk."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.cpython.unsafe import numbers
from numba.extending import register_jitable

from optmesh.base.arrays import Longs

F = TypeVar("F", bound=Callable[..., Any])

# Of a 64-bit word, inside a kernel.
leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros
# A step is compiled anew for each type of integer that it is given, so callers widen theirs.
as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_waiting: list[Any] = []
_lock = threading.Lock()


def kernel(kernel: F) -> F:
    """A kernel that Python calls. Its annotations give the types that it is compiled for."""
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(kernel)
    except RuntimeError:  # No folder for the cache can be written.
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(kernel)
    if dispatcher is not kernel:  # As it is under NUMBA_DISABLE_JIT.
        _waiting.append(dispatcher)
    return cast(F, dispatcher)


def kernel_helper(step: F) -> F:
    """A step of a kernel. It may make no array, which spares it all counting of references."""
    return register_jitable(_nrt=False, **_OPTIONS)(step)


def inline_helper(step: F) -> F:
    """A small step in a hot loop, where passing a tuple of arrays would cost more than its work."""
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(step)


@kernel_helper
def random_uniform(state: Longs) -> float:
    """A random number from 0 up to 1, by Marsaglia's xorshift. The state is one word, not 0."""
    word = np.uint64(state[0])
    word ^= word << np.uint64(13)
    word ^= word >> np.uint64(7)
    word ^= word << np.uint64(17)
    state[0] = np.int64(word)
    return float(word >> np.uint64(11)) / 2.0**53


def compile_pending() -> None:
    """Compile the kernels of all modules imported so far."""
    with _lock:
        while _waiting:
            hints = get_type_hints(_waiting[0].py_func, include_extras=True)
            _waiting[0].compile(tuple(_type(h) for name, h in hints.items() if name != "return"))
            _waiting.pop(0).disable_compile()


def _type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        parts = [_type(part) for part in get_type_hints(hint, include_extras=True).values()]
        return numba.types.BaseTuple.from_types(parts, hint)  # type: ignore[no-untyped-call]
    element, dimensions = hint.__metadata__
    return numba.types.Array(getattr(numba, element), dimensions, "C")
