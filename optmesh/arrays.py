"""Names for the array types in use, and the decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])


def compiled(signature: str) -> Callable[[F], F]:
    """Compile a kernel when its module is imported, so that no time limit pays for it."""
    import numba

    def decorate(kernel: F) -> F:
        try:
            return cast(F, numba.njit(signature, cache=True)(kernel))
        except RuntimeError:  # No folder for the cache can be written.
            return cast(F, numba.njit(signature)(kernel))

    return decorate
