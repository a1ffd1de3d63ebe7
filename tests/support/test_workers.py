import threading
from functools import partial
from itertools import count, islice

import pytest

from tou_env import InputError
from tou_env.support import workers


def test_answers_keep_their_order_though_pieces_run_at_once():
    second_is_done = threading.Event()

    def work(piece):
        assert second_is_done.wait(60) if piece == 0 else second_is_done.set() is None
        return piece

    with workers.using(2):
        assert list(workers.parallel_map(work, range(20))) == list(range(20))


def test_workers_do_not_multiply():
    def threads_of_an_inner_map(_):
        return set(workers.parallel_map(lambda _: threading.current_thread(), range(30)))

    with workers.using(3), workers.using(None):
        assert len(set().union(*workers.parallel_map(threads_of_an_inner_map, range(9)))) <= 3


def test_an_idle_worker_helps_with_an_inner_map():
    both_have_begun = threading.Barrier(2, timeout=60)

    def outer(_):
        return sorted(workers.parallel_map(lambda _: both_have_begun.wait(), range(2)))

    with workers.using(2):
        assert list(workers.parallel_map(outer, [0])) == [[0, 1]]


def test_pieces_are_taken_only_a_few_ahead():
    pieces = count()
    with workers.using(2):
        assert list(islice(workers.parallel_map(abs, pieces), 3)) == [0, 1, 2]
    assert next(pieces) < 20


def test_an_error_reaches_the_caller_and_leaves_no_thread():
    before = set(threading.enumerate())
    with workers.using(2), pytest.raises(ZeroDivisionError):
        list(workers.parallel_map(lambda piece: 1 / piece, [2, 1, 0, 1]))
    assert set(threading.enumerate()) <= before


def test_only_marked_functions_are_thread_safe():
    assert workers.is_thread_safe(partial(workers.thread_safe(lambda: 0))) and not workers.is_thread_safe(lambda: 0)


def test_no_workers():
    with pytest.raises(InputError, match="workers must be"), workers.using(0):
        pass
