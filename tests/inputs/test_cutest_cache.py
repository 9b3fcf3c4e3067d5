"""No kill, race or damage leaves an entry of the cache that a later run trusts."""

import multiprocessing
import os
import signal
import sys
import time

import pytest

from almprec import load_cutest
from almprec.problems.cutest import _cache, _traced

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
Process = multiprocessing.get_context("fork").Process


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ALMPREC_CACHE", str(tmp_path / "my cache"))
    return _cache.cache_folder()


def build(entry):
    (entry / "first").write_text("whole")
    (entry / "second").write_text(" entry")


def read(entry):
    """Trusts whatever it finds, so that only the cache can keep half an entry from it."""
    return "".join(file.read_text() for file in sorted(entry.iterdir()))


def start(target, *arguments):
    process = Process(target=target, args=arguments)
    process.start()
    return process


def exit_code(process):
    process.join(60)
    return process.exitcode


def fill_until_killed(lines):
    def trace(frame, event, _):
        nonlocal lines
        if frame.f_code not in (_cache.cached.__code__, build.__code__):
            return None
        if (lines := lines - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    sys.settrace(trace)
    _cache.cached("entry", build, read)


@pytest.mark.parametrize("damaged", [False, True])
def test_a_kill_at_any_line_loses_nothing(tmp_path, monkeypatch, damaged):
    for lines in range(200):
        monkeypatch.setenv("ALMPREC_CACHE", str(tmp_path / str(lines)))
        folder = _cache.cache_folder()
        if damaged:
            (folder / "entry" / "unreadable").mkdir(parents=True)
        code = exit_code(start(fill_until_killed, lines))
        assert _cache.cached("entry", build, read) == "whole entry"
        if code != -signal.SIGKILL:
            break
        assert damaged or not list(folder.glob("*.partial"))
    assert code == 0 and lines > 15


def test_processes_that_race_build_once(tmp_path):
    def slow_build(entry):
        (tmp_path / f"built by {os.getpid()}").touch()
        (entry / "first").write_text("whole")
        time.sleep(0.3)
        (entry / "second").write_text(" entry")

    def fill():
        assert _cache.cached("entry", slow_build, read) == "whole entry"

    assert [exit_code(process) for process in [start(fill) for _ in range(4)]] == [0] * 4
    assert len(list(tmp_path.glob("built by *"))) == 1


def objective():
    p = load_cutest("HS71", backend="s2mpj")
    assert p.backend == "s2mpj"
    return p.fun(p.x0)


def test_a_trace_is_kept_for_other_processes(monkeypatch):
    assert [exit_code(process) for process in [start(objective) for _ in range(2)]] == [0, 0]
    monkeypatch.delattr(_traced, "trace")
    assert objective() == 16


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_damaged_trace_is_made_again(folder, share):
    objective()
    (file,) = folder.glob("*/trace.npz")
    size = file.stat().st_size
    os.truncate(file, int(share * size))
    assert objective() == 16
    assert file.stat().st_size == size


def test_a_cache_that_cannot_be_written_is_no_obstacle(folder):
    folder.parent.write_text("a file where the folder should be")
    assert objective() == 16
