"""Kernels: the inner loops of the methods, which numba compiles to machine code.

A function that Python calls is marked with ``@kernel``. The functions that it calls in turn are
marked with ``@kernel_helper``, ``@inline_helper`` or ``@allocating_helper``.

A kernel is compiled, or loaded from the cache, when it is first called. So a run pays only for the
kernels that it uses, and one that uses none does not even import numba. All clocks stand still
meanwhile, so compiling never counts against a time limit.

``compiler.py`` talks to numba, and ``kernel_cache.py`` keeps the machine code on disk. Set
``NUMBA_DISABLE_JIT=1`` to run all kernels as plain Python.
"""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from optmesh.base.arrays import Longs
from optmesh.base.clock import pause_clocks
from optmesh.base.garbage import garbage_collection_paused

Function = TypeVar("Function", bound=Callable[..., Any])

# This widens a 32-bit integer from an array. Compiled code widens it in any sum and any call of a
# helper, but plain Python would go on calculating with 32 bits.
as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

_WORD_BITS = 64


class Callee(NamedTuple):
    """A helper or a kernel, as compiled code calls it.

    Attributes
    ----------
    called
        The object that callers name.
    inline
        Whether its body is copied into each caller.
    allocates
        Whether it may allocate arrays, for which it needs numba's runtime.
    """

    called: Callable[..., Any]
    inline: bool = False
    allocates: bool = False


# The functions that numba has not been told about yet.
_new_callees: list[Callee] = []
_compile_lock = threading.RLock()
# Whether the current thread is inside ``plain_python_if(True)``.
_avoid_compiling = ContextVar("avoid_compiling", default=False)


class Kernel:
    """A function that is compiled when it is first called."""

    __wrapped__: Callable[..., Any]  # The function in plain Python.

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self._compiled is None and _avoid_compiling.get():
            return self.__wrapped__(*arguments, **keywords)
        return self.compile()(*arguments, **keywords)

    def compile(self) -> Callable[..., Any]:
        """Return the compiled function. The first call compiles it, or loads it from the cache."""
        if self._compiled is not None:
            return self._compiled
        with pause_clocks(), _compile_lock, garbage_collection_paused():
            if self._compiled is None:  # Another thread may have compiled it meanwhile.
                from optmesh.base import compiler  # Importing numba is slow.

                while _new_callees:
                    # It stays in the list until it is registered, in case Ctrl-C interrupts this.
                    compiler.register(_new_callees[0])
                    _new_callees.pop(0)
                self._compiled = compiler.compile_kernel(self.__wrapped__)
            return self._compiled


def kernel(function: Function) -> Function:
    """Mark a function as a kernel that Python calls.

    The kernel is compiled for exactly the types of its annotations. Each must be ``int``,
    ``float``, ``bool``, a name from ``optmesh.base.arrays``, or a NamedTuple of these. Arrays must
    be C-contiguous. The kernel can only read the fields of such a tuple by name, and must not
    return a view of its arrays.

    A kernel releases the GIL, so another thread can work while it runs.
    """
    marked = Kernel(function)
    _new_callees.append(Callee(marked, allocates=True))
    return cast(Function, marked)


def kernel_helper(function: Function) -> Function:
    """Mark a function that kernels call. Called from Python, it runs as plain Python.

    A helper must not allocate arrays. In return it is compiled without numba's runtime, and so
    spends no time on counting references to the arrays that it is given.
    """
    _new_callees.append(Callee(function))
    return function


def inline_helper(function: Function) -> Function:
    """Mark a helper, as ``kernel_helper`` does, whose body is copied into each of its callers.

    Use it for a small helper in a hot loop, where the call would cost more than the helper's own
    work.
    """
    _new_callees.append(Callee(function, inline=True))
    return function


def allocating_helper(function: Function) -> Function:
    """Mark a helper, as ``kernel_helper`` does, that may allocate arrays."""
    _new_callees.append(Callee(function, allocates=True))
    return function


@contextmanager
def plain_python_if(is_small: bool) -> Iterator[None]:
    """If the input is small, run the block's kernels as plain Python, unless they are compiled.

    That spares a small run the wait for the compiler. Both forms of each kernel must give exactly
    the same result, or else a run would depend on what the process has done before.
    """
    token = _avoid_compiling.set(is_small)
    try:
        yield
    finally:
        _avoid_compiling.reset(token)


def leading_zeros(word: Any) -> Any:
    """Count the zero bits at the high end of a 64-bit word. In a kernel it is one instruction."""
    return _WORD_BITS - (int(word) % 2**_WORD_BITS).bit_length()


def trailing_zeros(word: Any) -> Any:
    """Count the zero bits at the low end of a 64-bit word. In a kernel it is one instruction."""
    if word == 0:
        return _WORD_BITS
    lowest_bit = int(word) & -int(word)
    return lowest_bit.bit_length() - 1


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
