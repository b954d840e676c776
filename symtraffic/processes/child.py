"""A child process that can always be killed, and that never outlives its parent.

CUDD and Spot do not yield to Python within a call, and both can end the process. A child is forked, which is cheap,
or else a fresh interpreter: a fork copies the locks that other threads hold, and nobody would release them.
Unlike multiprocessing, neither needs a `__main__` guard, and both work inside a daemon such as a dask worker.
"""

import ctypes
import gc
import os
import pickle
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from symtraffic.errors import LimitReached
from symtraffic.processes.family import kill_family
from symtraffic.processes.memory import collect_rarely, keep_freed_memory
from symtraffic.processes.outcome import OUT_OF_MEMORY

POLL_SECONDS = 0.05

_PR_SET_PDEATHSIG = 1
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}
_OUT_OF_MEMORY_WORDS = ("bad_alloc", "out of memory")  # what Spot and CUDD say as they end the process
_CONNECTION = 3  # its file descriptor in a fresh child
_BOOT = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _boot; _boot(int(sys.argv[1]))"
_prctl = ctypes.CDLL(None).prctl


class ChildCrashed(RuntimeError):
    """A child process ended without an answer."""


Body = Callable[[Connection], None]


def has_other_threads() -> bool:
    """Whether a fork is unsafe now. Threads that run no Python, such as those of BLAS, hold none of its locks."""
    return len(sys._current_frames()) > 1


class Child:
    """Runs `body(connection)` in a new process. The owner must call `close`.

    The owner's thread must last until then, unless `body` calls `outlive_thread`. With `fresh` the process is a new
    interpreter, and `body` must be picklable.
    """

    def __init__(self, body: Body, *, fresh: bool = False) -> None:
        message = pickle.dumps(body) if fresh else b""
        self.connection, far_end = Pipe()
        self._stderr = os.memfd_create("stderr")
        self.pid = 0
        self._status: int | None = None
        # Held back until the child has its own handlers: otherwise it could unwind the parent's stack.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            try:
                self.pid = self._spawn(far_end) if fresh else self._fork(body, far_end)
            finally:
                far_end.close()
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            # The child waits for this, so one whose pid an interrupt made us miss ends with its connection.
            with suppress(OSError):  # if it has died, `receive` will say why
                self.connection.send_bytes(message)
        except BaseException:
            self.close()
            raise

    def _fork(self, body: Body, connection: Connection) -> int:
        parent = os.getpid()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # it counts the threads of BLAS
            pid = os.fork()
        if pid == 0:
            collect_rarely()
            gc.freeze()  # a collection would write to all of the parent's objects, and so copy their pages
            keep_freed_memory()
            os.dup2(self._stderr, 2)
            self.connection.close()
            _live(body, connection, parent)
        return pid

    def _spawn(self, connection: Connection) -> int:
        return os.posix_spawn(
            sys.executable,
            [sys.executable, "-P", "-c", _BOOT, str(os.getpid()), *map(str, sys.path)],
            {"OPENBLAS_NUM_THREADS": "1", **os.environ},  # idle BLAS threads slow down the start
            file_actions=[
                (os.POSIX_SPAWN_DUP2, self._stderr, 2),
                (os.POSIX_SPAWN_DUP2, connection.fileno(), _CONNECTION),
            ],
        )

    def has_news(self, timeout: float = 0) -> bool:
        """Whether `receive` would return or raise at once."""
        return self.connection.poll(timeout) or self._has_ended()

    def receive(self) -> Any:
        """The child's next message. If it ended without one, raises ChildCrashed or LimitReached."""
        with suppress(EOFError, OSError):
            if self.connection.poll():
                return pickle.loads(self.connection.recv_bytes())
        raise self._cause_of_death()

    def close(self) -> None:
        """End the child and its descendants, and pass on what they wrote to standard error."""
        self._end()
        if said := self._take_stderr():
            with suppress(OSError):
                os.write(2, said)
        self.connection.close()
        os.close(self._stderr)

    def _has_ended(self) -> bool:
        if self._status is None:
            self._reap(os.WNOHANG)
        return self._status is not None

    def _end(self) -> None:
        if self.pid and not self._has_ended():
            kill_family(self.pid)
            self._reap(0)

    def _reap(self, flags: int) -> None:
        try:
            pid, status = os.waitpid(self.pid, flags)
        except ChildProcessError:  # the program that uses us reaps its children itself
            pid, status = self.pid, 0
        if pid:
            self._status = os.waitstatus_to_exitcode(status)

    def _take_stderr(self) -> bytes:
        """The last of what was written."""
        size = os.fstat(self._stderr).st_size
        said = os.pread(self._stderr, 4096, max(0, size - 4096))
        os.ftruncate(self._stderr, 0)
        return said

    def _cause_of_death(self) -> Exception:
        self._end()  # a dying process keeps its own status
        said = self._take_stderr().decode(errors="replace").strip()
        if any(words in said.lower() for words in _OUT_OF_MEMORY_WORDS):
            return LimitReached(OUT_OF_MEMORY)
        if self._status == -signal.SIGKILL:
            return LimitReached("A worker process was killed, most likely because the machine ran out of memory.")
        status = self._status or 0
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return ChildCrashed(f"A worker process crashed ({how}). {said}".strip())


def outlive_thread() -> None:
    """In a child: last as long as the parent process, and not only as the thread that started us.

    The kernel tells of the end of each thread that adopts us. The handler is Python's, so stay out of long C calls.
    """
    parent = os.getppid()

    def end_if_orphaned(*_: object) -> None:
        if os.getppid() != parent:
            os._exit(0)

    signal.signal(signal.SIGUSR1, end_if_orphaned)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGUSR1})
    _prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGUSR1))


def release_inherited(connection: Connection) -> None:
    """In a long-lived fork: let go of the parent's pipes, sockets and locks, or closing them there would do nothing.

    The numbers stay taken, since objects that came with the fork still refer to them.
    """
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - {1, 2, null, connection.fileno()}:
        os.dup2(null, descriptor)


def _live(body: Body | None, connection: Connection, parent: int) -> NoReturn:
    """A fresh child has no `body` until its first message."""
    try:
        _prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which ends us
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
        warnings.simplefilter("ignore", DeprecationWarning)  # if the caller made it an error, SWIG's would be a crash
        if os.getppid() == parent:
            message = connection.recv_bytes()
            (body or pickle.loads(message))(connection)
    except Exception:
        os.write(2, traceback.format_exc().encode(errors="replace"))
        os._exit(1)
    finally:
        os._exit(0)


def _boot(parent: int) -> NoReturn:
    """Where a fresh child starts."""
    _live(None, Connection(_CONNECTION), parent)
