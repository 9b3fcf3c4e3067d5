"""Time one solve in a process of its own, so that a crash or a time-out is just a row."""

import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict
from multiprocessing.connection import Connection
from typing import Any

from almprec._types import Array
from reproduction.judge import judge

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

Solve = Callable[[dict[str, Any]], tuple[Array, bool]]


def restart_with_one_thread() -> None:
    """Run this command again if need be: the libraries read their limits as they load."""
    limits = dict.fromkeys(_THREADS, "1")
    if not limits.items() <= os.environ.items():
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | limits)


def measure(
    solve: Solve, kwargs: dict[str, Any], time_limit: float, repeats: int, repeat_below: float
) -> dict[str, Any]:
    """`outcome` (success, failure, time-out or crash); `seconds` and the verdict if it ended."""

    def work() -> dict[str, Any]:
        (x, success), seconds = timed(
            lambda: solve(kwargs | {"x0": kwargs["x0"].copy()}), time_limit, repeats, repeat_below
        )
        outcome = "success" if success else "failure"
        return {"outcome": outcome, "seconds": seconds, **asdict(judge(kwargs, x))}

    return isolated(work)


def timed(
    call: Callable[[], Any], time_limit: float, repeats: int, repeat_below: float
) -> tuple[Any, float]:
    """What `call` returns, and its shortest time. Only for use within `isolated`.

    A fork's first run also pays for copying memory pages; so the call is made up to `repeats`
    times, for as long as it has taken less than `repeat_below` seconds in all.
    """
    times: list[float] = []
    while not times or (len(times) < repeats and sum(times) < repeat_below):
        signal.setitimer(signal.ITIMER_REAL, time_limit)
        start = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - start)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return value, min(times)


def isolated(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """The row from `work`, run in a fork, which has whatever the caller has loaded and compiled."""

    def child(pipe: Connection) -> None:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)  # ends the process, even within compiled code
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
            row: dict[str, Any] = reader.recv()
        except EOFError:
            row = {}
    process.join()
    if not row and process.exitcode == -signal.SIGALRM:
        return {"outcome": "time-out"}
    return row or {"outcome": "crash", "error": f"exit code {process.exitcode}"}
