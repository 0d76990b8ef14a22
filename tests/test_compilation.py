"""Kernels compile at their first call, off the clock, and calculate what plain Python does."""

import gc
import threading
from typing import NamedTuple

import numba
import numpy as np
import pytest

from optmesh.base import clock as clock_module
from optmesh.base import compiler
from optmesh.base.arrays import Floats, Floats2, Ints, Longs, Longs2
from optmesh.base.clock import Clock, clocks_are_paused, pause_clocks, seconds_paused
from optmesh.base.compilation import (
    Kernel,
    allocating_helper,
    inline_helper,
    kernel,
    kernel_helper,
    leading_zeros,
    plain_python_if,
    trailing_zeros,
)


class Weights(NamedTuple):
    table: Floats2
    factor: float
    negate: bool


class State(NamedTuple):
    rows: Ints
    weights: Weights
    totals: Floats


@inline_helper
def _entry(weights, row, column=1):
    value = weights.factor * weights.table[row][column]
    return -value if weights.negate else value


@kernel_helper
def _add_row(state, index):
    row = state.rows[index]
    state.totals[row] += _entry(state.weights, row) + _entry(state.weights, column=0, row=0)


@allocating_helper
def _copy(values):
    copied = np.empty(len(values))
    for index in range(len(values)):
        copied[index] = values[index]
    return copied


@kernel
def _count_rows(state: State) -> int:
    return len(state.rows)


@kernel
def add_rows(state: State) -> Floats:
    for index in range(_count_rows(state)):
        _add_row(state, index)
    return _copy(state.totals)


@kernel
def count_zeros(words: Longs, counts: Longs2) -> None:
    for index in range(len(words)):
        counts[index, 0] = leading_zeros(words[index])
        counts[index, 1] = trailing_zeros(words[index])


def make_state(table, factor=2.0, negate=False):
    weights = Weights(table=table, factor=factor, negate=negate)
    return State(rows=np.array([1, 0, 1], np.int32), weights=weights, totals=np.zeros(2))


def test_a_kernel_reads_and_writes_nested_tuples_through_its_helpers():
    table = np.array([[1.0, 2.0], [3.0, 4.0]])
    state = make_state(table)
    # Row 0 gets 2 * (2 + 1) once, and row 1 gets 2 * (4 + 1) twice.
    assert add_rows(state).tolist() == state.totals.tolist() == [6, 20]
    assert add_rows(make_state(10 * table, factor=1.0, negate=True)).tolist() == [-30, -100]


@pytest.mark.parametrize(
    "table", [np.ones((2, 2), np.float32), np.ones(2), np.ones((2, 4))[:, ::2], [[1.0]], None]
)
def test_a_field_of_another_type_is_refused(table):
    with pytest.raises((TypeError, ValueError)):
        add_rows(make_state(table))


@pytest.mark.parametrize("function", [count_zeros, count_zeros.__wrapped__])
def test_zero_bits_are_counted_alike_with_and_without_the_compiler(function):
    counts = np.zeros((5, 2), np.int64)
    function(np.array([0, 1, 12, -1, -(2**63)]), counts)
    assert counts.tolist() == [[64, 64], [63, 0], [60, 2], [0, 0], [0, 63]]


@pytest.fixture
def pass_time(monkeypatch):
    """Replace the real time, and return a function that advances it."""

    class FakeTime:
        seconds = 0.0

        def perf_counter(self):
            return self.seconds

        def advance(self, seconds):
            self.seconds += seconds

    fake = FakeTime()
    monkeypatch.setattr(clock_module, "time", fake)
    monkeypatch.setattr(clock_module, "_running_time", clock_module._RunningTime())
    return fake.advance


def test_overlapping_pauses_count_once(pass_time):
    clock = Clock(10)
    first, second = pause_clocks(), pause_clocks()
    pass_time(1)
    first.__enter__()
    pass_time(20)
    second.__enter__()
    first.__exit__(None, None, None)
    pass_time(30)
    assert (clock.remaining, seconds_paused()) == (9, 50)
    second.__exit__(None, None, None)
    pass_time(2)
    assert (clock.remaining, seconds_paused()) == (7, 50)


def test_two_threads_compile_a_kernel_once_and_off_the_clock(pass_time, monkeypatch):
    def compile_slowly(function):
        pass_time(100)
        threading.Event().wait(0.05)  # The other thread arrives meanwhile.
        return function

    monkeypatch.setattr(compiler, "compile_kernel", compile_slowly)
    answers = []
    append = Kernel(answers.append)
    clock = Clock(1)
    threads = [threading.Thread(target=append, args=(42,)) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (answers, clock.elapsed, seconds_paused()) == ([42, 42], 0, 100)


def test_ctrl_c_in_the_compiler_leaves_everything_running(monkeypatch):
    def interrupt(function):
        raise KeyboardInterrupt

    absolute = Kernel(abs)
    monkeypatch.setattr(compiler, "compile_kernel", interrupt)
    with pytest.raises(KeyboardInterrupt):
        absolute(-1)
    assert not clocks_are_paused()
    assert gc.isenabled()
    monkeypatch.setattr(compiler, "compile_kernel", lambda function: function)
    assert absolute(-1) == 1


def test_only_small_input_avoids_the_compiler_and_only_until_it_has_run(monkeypatch):
    monkeypatch.setattr(compiler, "compile_kernel", lambda function: lambda: "compiled")
    form = Kernel(lambda: "plain")
    forms = []
    for is_small in True, False, True:
        with plain_python_if(is_small):
            forms.append(form())
    assert forms == ["plain", "compiled", "compiled"]


def test_a_helper_that_its_module_no_longer_holds_stops_no_kernel():
    # An interrupted import or a reload leaves such a helper behind.
    def left_behind(value):
        return value

    kernel_helper(left_behind)

    @kernel
    def double(value: float) -> float:
        return 2 * value

    assert double(1.5) == 3


def test_a_users_fastmath_does_not_get_into_a_later_kernel():
    def larger(values: Floats, other: float) -> float:
        return max(values[0], other)

    values = np.ones(1)
    Kernel(larger)(values, 2.0)
    users_function = numba.njit(fastmath=True)(larger)
    users_function(values, 2.0)
    compiled = Kernel(larger).compile()
    assert "fcmp fast" in users_function.inspect_llvm(users_function.signatures[0])
    assert "fcmp fast" not in compiled.inspect_llvm(compiled.signatures[0])
