import ctypes
import gc
import os
import signal
import subprocess
import sys
import time

import pytest

from symtraffic import InputError, LimitReached
from symtraffic.processes.child import ChildCrashed
from symtraffic.processes.jobs import run_jobs
from symtraffic.processes.limits import supervised
from tests.processes.watching import eventually, has_ended


def unlimited(work, receive=None):
    return supervised(work, time_limit=None, memory_limit=None, receive=receive)


def stuck_in_c(send):
    """Like CUDD, this holds the GIL and never lets a Python signal handler run."""
    send(os.getpid())
    while True:
        ctypes.PyDLL(None).sleep(600)


def test_messages_and_the_result_come_back():
    def work(send):
        send("first")
        send(b"x" * 10**6)
        return os.getpid()

    heard = []
    assert unlimited(work, heard.append) != os.getpid()
    assert heard == ["first", b"x" * 10**6]


def test_an_exception_comes_back_with_its_place():
    def work(_):
        raise InputError("no such link")

    with pytest.raises(InputError, match=r"^no such link$") as caught:
        unlimited(work)
    assert "in work" in str(caught.value.__cause__)


def test_a_result_that_cannot_be_sent_is_an_error():
    with pytest.raises(RuntimeError, match="could not send back"):
        unlimited(lambda _: lambda: None)


def test_the_time_limit_ends_nested_children_that_are_stuck_in_c():
    def work(send):
        send(os.getpid())
        send(subprocess.Popen(["sleep", "600"], start_new_session=True).pid)
        unlimited(stuck_in_c, send)

    pids = []
    with pytest.raises(LimitReached, match=r"time limit of 1\.5 s"):
        supervised(work, time_limit=1.5, memory_limit=None, receive=pids.append)
    assert len(pids) == 3 and eventually(lambda: all(map(has_ended, pids)))


def test_a_talkative_child_meets_the_time_limit_too():
    def work(send):
        while True:
            send("still here")

    with pytest.raises(LimitReached, match="time limit"):
        supervised(work, time_limit=0.1, memory_limit=None)


def test_memory_is_summed_over_descendants():
    def holding(then):
        ballast = b"x" * 120 * 2**20
        return then(), len(ballast)

    def work(_):
        return holding(lambda: unlimited(lambda _: holding(lambda: time.sleep(60))))

    supervised(lambda _: holding(lambda: time.sleep(0.3)), time_limit=None, memory_limit=200)
    with pytest.raises(LimitReached, match="memory limit of 200 MB"):
        supervised(work, time_limit=None, memory_limit=200)


def die(message, how):
    def work(_):
        os.write(2, message)
        how()

    return work


@pytest.mark.parametrize(
    "work",
    [
        lambda _: bytearray(2**60),
        die(b"terminate called after throwing an instance of 'std::bad_alloc'", lambda: os._exit(134)),
        die(b"CUDD: out of memory allocating 4096 bytes", lambda: os._exit(1)),
        lambda _: os.kill(os.getpid(), signal.SIGKILL),
    ],
)
def test_running_out_of_memory_is_a_limit(work):
    with pytest.raises(LimitReached, match="memory"):
        unlimited(work)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        (lambda: os._exit(1), "exit status 1"),
        (sys.exit, "exit status 0"),
        (lambda: os.kill(os.getpid(), signal.SIGTERM), "Terminated"),
    ],
)
def test_a_crash_is_an_error(how, words):
    with pytest.raises(ChildCrashed, match=f"{words}.*last words"):
        unlimited(die(b"last words", how))


def test_what_a_child_writes_to_standard_error_is_passed_on(capfd):
    unlimited(lambda _: os.write(2, b"a library's warning"))
    assert capfd.readouterr().err == "a library's warning"


NESTED = """
import os, time
from symtraffic.processes.limits import supervised

def nest(depth):
    print(os.getpid(), flush=True)
    supervised(lambda _: nest(depth - 1), time_limit=None, memory_limit=None) if depth else time.sleep(600)

nest(2)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_the_parent(number):
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{NESTED}"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        pids = [int(parent.stdout.readline()) for _ in range(3)]
        parent.send_signal(number)
        assert eventually(lambda: all(map(has_ended, pids)))


def test_the_callers_own_memory_does_not_count():
    def holding(megabytes, seconds):
        def job(_):
            return b"x" * megabytes * 2**20, gc.collect(), time.sleep(seconds)

        return lambda _: len(list(run_jobs(lambda _: len(job(_)), range(2), jobs=2, scheduler=None)))

    ballast = b"x" * 500 * 2**20, [[] for _ in range(10**6)]
    assert supervised(holding(10, 0.5), time_limit=None, memory_limit=80) == len(ballast)
    with pytest.raises(LimitReached, match="memory limit"):
        supervised(holding(50, 20), time_limit=None, memory_limit=80)  # until it is weighed, however busy the machine
