"""The folder that keeps traced and compiled problems between runs."""

import atexit
import contextlib
import functools
import glob
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

FORMAT = 1  # Part of every key: raise it when the contents of an entry change.


def cache_folder() -> Path:
    """Under ALMPREC_CACHE, or else under the user's cache folder."""
    import platformdirs

    root = os.environ.get("ALMPREC_CACHE") or platformdirs.user_cache_dir("almprec")
    return Path(root).expanduser().absolute() / "cutest"


def entry_name(name: str, *inputs: object) -> str:
    """A name that changes with anything the entry was made from."""
    return f"{name}-{hashlib.sha256(repr((FORMAT, *inputs)).encode()).hexdigest()[:16]}"


def cached(name: str, build: Callable[[Path], None], read: Callable[[Path], T]) -> T:
    """What `read` makes of the folder that `build` fills, once, for all processes.

    The folder appears whole or not at all. One that was damaged since is built again.
    """
    from filelock import FileLock

    # Whatever is wrong with an entry, missing included, the remedy is the same.
    with contextlib.suppress(Exception):
        return read(cache_folder() / name)
    entry = _writable(cache_folder()) / name
    with FileLock(entry.with_name(f"{name}.lock")):
        with contextlib.suppress(Exception):
            return read(entry)  # Another process has built it meanwhile.
        for stale in entry.parent.glob(f"{glob.escape(name)}.*.partial"):
            shutil.rmtree(stale, ignore_errors=True)
        # A name of its own, as the compiler of a killed process may still be writing to the last.
        draft, old = (entry.with_name(f"{name}.{os.urandom(6).hex()}.partial") for _ in range(2))
        draft.mkdir()
        try:
            build(draft)
            if entry.exists():
                entry.rename(old)
            draft.rename(entry)
        finally:
            for leftover in (draft, old):
                shutil.rmtree(leftover, ignore_errors=True)
        return read(entry)


def _writable(folder: Path) -> Path:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else _temporary()


@functools.cache
def _temporary() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="almprec-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def import_file(name: str, file: Path) -> Any:
    """Run a module or a package from its file, with no change to `sys.path`."""
    spec = importlib.util.spec_from_file_location(f"_almprec_{name}", file)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    if spec.submodule_search_locations is not None:
        sys.modules[spec.name] = module  # for the package's relative imports
    spec.loader.exec_module(module)
    return module
