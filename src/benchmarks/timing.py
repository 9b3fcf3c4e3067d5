"""Measure one solve in a process of its own, so that a crash or a time-out is just a row."""

import contextlib
import ctypes
import multiprocessing
import os
import resource
import signal
import sys
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from numba.core import event

from reproduction.experiments.clock import cpu_seconds
from reproduction.plumbing.results import Row

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
#: A solve that waits uses no CPU time. On the wall clock it has this many times its limit,
_WAITING = 20
_GRACE = 60  # but at most twice its limit and these seconds.
_UNTIMED = 300  # seconds on the wall for what a fork does before, between and after its solves
_ALARMS = (signal.SIGPROF, signal.SIGALRM)


class Timing(NamedTuple):
    value: Any  # what the call returned
    seconds: float  # of the shortest run
    first: float  # of the first run, which also pays for fresh memory


def restart_with_one_thread() -> None:
    """Run this command again if need be: the libraries read their limits as they load."""
    limits = dict.fromkeys(_THREADS, "1")
    if not limits.items() <= os.environ.items():
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | limits)


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def release_memory() -> None:
    """Hand freed pages back to the system (glibc only), so that a solve cannot have them gratis."""
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def timed(call: Callable[[], Any], time_limit: float, repeats: int, repeat_below: float) -> Timing:
    """Time `call`, in CPU seconds. Only for use within `isolated`.

    It is made up to `repeats` times, for as long as it has taken less than `repeat_below` seconds
    in all. A first run in which Numba compiles or loads a kernel is not one of them.
    """

    def once() -> tuple[Any, float]:
        signal.setitimer(signal.ITIMER_PROF, time_limit)
        signal.setitimer(signal.ITIMER_REAL, min(_WAITING * time_limit, 2 * time_limit + _GRACE))
        start = cpu_seconds()
        value = call()
        seconds = cpu_seconds() - start
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.setitimer(signal.ITIMER_REAL, _UNTIMED)
        return value, seconds

    with event.install_recorder("numba:compiler_lock") as compiled:
        value, first = once()
    if compiled.buffer:
        del value
        value, first = once()
    times = [first]
    while len(times) < repeats and sum(times) < repeat_below:
        times.append(once()[1])
    return Timing(value, min(times), first)


def isolated(work: Callable[[], Row]) -> Row:
    """The row from `work`, run in a fork, which has whatever the caller has loaded and compiled."""

    def child(pipe: Connection) -> None:
        for alarm in _ALARMS:
            signal.signal(alarm, signal.SIG_DFL)  # ends the process, even within compiled code
        signal.setitimer(signal.ITIMER_REAL, _UNTIMED)
        warnings.simplefilter("ignore")
        try:
            pipe.send(work())
        except Exception as error:
            pipe.send({"outcome": "crash", "error": repr(error)[:200]})

    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=child, args=(writer,), daemon=True)
    process.start()
    writer.close()
    with reader:
        try:
            row: Row = reader.recv()
        except EOFError:
            row = {}
    process.join()
    if not row and process.exitcode in [-alarm for alarm in _ALARMS]:
        return {"outcome": "time-out"}
    return row or {"outcome": "crash", "error": f"exit code {process.exitcode}"}
