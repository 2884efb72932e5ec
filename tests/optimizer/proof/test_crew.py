"""Jobs end in the order of their counted work, with threads or without."""

import itertools
import threading
import time

import pytest

from optimizer.proof.crew import Crew
from tests.optimizer.proof.test_proof import finished

either_way = pytest.mark.parametrize("has_threads", [False, True])


def job(outcome, *pieces, pause_s=0.0):
    for work in pieces:
        time.sleep(pause_s)
        yield work
    return outcome


@either_way
def test_the_job_with_least_work_ends_first_however_slow_it_is(has_threads):
    crew = Crew(has_threads)
    crew.start("long", job("L", *[1] * 300))
    crew.start("short", job("S", 5, 5, pause_s=0.02))
    assert finished(crew.first_to_end(waits=True)) == ("short", "S", 10)
    crew.start("late", job("T", 295))  # from 10, so it ends at 305
    ends = [finished(crew.first_to_end(waits=True)) for _ in range(3)]
    assert ends == [("long", "L", 300), ("late", "T", 295), None]


@either_way
def test_a_job_ends_unawaited_once_the_proof_has_done_as_much_work(has_threads):
    crew = Crew(has_threads)
    crew.start("only", job("O", 4, 4))
    assert finished(crew.count(job("own", 7))) == "own"
    assert list(crew.first_to_end(waits=False)) == [4, 4] and crew.names == ["only"]
    finished(crew.count(job(None, 1)))
    assert finished(crew.first_to_end(waits=False)) == ("only", "O", 8)


@either_way
def test_the_error_of_a_job_reaches_the_proof(has_threads):
    def failing():
        yield 1
        raise MemoryError

    crew = Crew(has_threads)
    crew.start("failing", failing())
    with pytest.raises(MemoryError):
        finished(crew.first_to_end(waits=True))


def test_a_paused_job_does_no_more_and_loses_no_piece():
    begun, has_begun, may_end = [], threading.Event(), threading.Event()

    def endless():
        for piece in itertools.count(1):
            begun.append(piece)
            has_begun.set()
            may_end.wait(60)
            yield piece

    crew = Crew(has_threads=True)
    crew.start("endless", endless())
    assert has_begun.wait(60)
    crew.pause()
    may_end.set()
    time.sleep(0.05)
    assert begun == [1]
    crew.resume()
    assert list(itertools.islice(crew.first_to_end(waits=True), 250)) == list(range(1, 251))
