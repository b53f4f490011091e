import signal
import threading
import time
from contextlib import closing

import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.runtime.threads import ThreadPool
from pypsa_hybrid_admm.support.together import together

from ..helpers.models import island


class Divisor:
    def __init__(self, number):
        self.number = number

    def divide(self, dividend):
        return dividend / self.number


class Dawdler:
    def __init__(self, number):
        self.number = number

    def locate(self, busy_seconds=0.0):
        end = time.thread_time() + busy_seconds
        while time.thread_time() < end:
            pass
        time.sleep(0.004)
        return self.number, threading.current_thread() is threading.main_thread()


class FreeDawdler(Dawdler):
    runs_in_any_thread = True


def our_threads():
    return [thread.name for thread in threading.enumerate() if thread.name.startswith("admm")]


@pytest.mark.parametrize("count", [1, 2, 9])
def test_replies_come_in_the_workers_order_also_after_they_slept(count):
    numbers = range(1, count + 1)
    with closing(ThreadPool(numbers)) as pool:
        pool.start(Divisor)
        for dividend, pause in enumerate([0.0] * 200 + [0.1]):
            time.sleep(pause)
            assert pool.call(Divisor.divide, dividend) == [dividend / number for number in numbers]
        assert our_threads()
    assert not our_threads()


def test_workers_whose_threads_lose_time_take_turns_only_if_they_may():
    with closing(ThreadPool([1, 2])) as pool:
        pool.start(FreeDawdler)
        assert [(1, True), (2, True)] in [pool.call(Dawdler.locate) for _ in range(20)]
        pool.call(Dawdler.locate, 0.03)
        assert pool.call(Dawdler.locate, 0.03) == [(1, False), (2, False)]
        pool.call(Dawdler.locate)
        pool.start(Dawdler)
        assert pool.call(Dawdler.locate) == [(1, False), (2, False)]


def test_a_workers_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), closing(ThreadPool([1, 0, 2])) as pool:
        pool.start(Divisor)
        pool.call(Divisor.divide, 1)
    assert not our_threads()


def test_ctrl_c_leaves_no_thread():
    with pytest.raises(KeyboardInterrupt):
        admm.solve(island(), n_workers=2, callback=lambda _: signal.raise_signal(signal.SIGINT))
    assert not our_threads()


class Laggard:
    """The second worker cannot finish unless another thread takes one of its two steps."""

    def __init__(self, number):
        self.number = number

    def divide(self, divisor):
        if not self.number:
            return threading.get_ident()
        both = threading.Barrier(2, timeout=60)

        def helper():
            both.wait()
            return threading.get_ident() // divisor

        return together(both.wait, helper)[1]


def test_a_worker_that_is_done_helps_its_neighbour_and_passes_errors_on():
    with closing(ThreadPool([0, 1])) as pool:
        pool.start(Laggard)
        for _ in range(3):
            idle, helper = pool.call(Laggard.divide, 1)
            assert helper == idle
        with pytest.raises(ZeroDivisionError):
            pool.call(Laggard.divide, 0)
    assert not our_threads()
