import threading

import numpy as np
import pytest

from pypsa_hybrid_admm.support.together import client_threads, each, together


def meeting(count):
    """Work that ends only once this many threads are in it."""
    barrier = threading.Barrier(count, timeout=60)
    return lambda *_: (barrier.wait(), threading.get_ident())[1]


def test_threads_are_used_only_where_they_are_allowed():
    own = threading.get_ident()
    with client_threads(3):
        threads = each(meeting(3), range(3))
        assert threads[0] == own and len(set(threads)) == 3
        with client_threads(1):
            assert set(each(meeting(1), range(50))) == {own}
    assert set(each(meeting(1), range(50))) == {own}


def test_nested_calls_finish_and_keep_their_order():
    def row(first):
        return each(lambda second: first * second, range(20))

    with client_threads(2):
        np.testing.assert_array_equal(each(row, range(20)), np.outer(range(20), range(20)))


def test_errors_and_their_settings_cross_the_thread():
    meet = meeting(2)
    with client_threads(2), np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        together(meet, lambda: meet() / np.zeros(1))


def test_an_error_waits_for_the_work_that_has_begun():
    meet, failed, done = meeting(2), threading.Event(), []

    def fail():
        meet()
        failed.set()
        raise KeyboardInterrupt

    with client_threads(2):
        with pytest.raises(KeyboardInterrupt):
            together(fail, lambda: done.append(meet() and failed.wait(60)))
        assert done == [True]
