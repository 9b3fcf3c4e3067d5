"""The folder that keeps traced and compiled problems between runs."""

import atexit
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

FORMAT = 1  # Part of every key: raise it when the contents of an entry change.


def cache_folder() -> Path:
    """ALMPREC_CACHE or the user's cache folder; if that is read-only, one for this process."""
    import platformdirs

    root = os.environ.get("ALMPREC_CACHE") or platformdirs.user_cache_dir("almprec")
    folder = Path(root).expanduser().absolute() / "cutest"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    folder = Path(tempfile.mkdtemp(prefix="almprec-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def entry_name(name: str, *inputs: object) -> str:
    """A name that changes with anything the entry was made from."""
    return f"{name}-{hashlib.sha256(repr((FORMAT, *inputs)).encode()).hexdigest()[:16]}"


def cached(name: str, build: Callable[[Path], None], *, rebuild: bool = False) -> Path:
    """The folder that `build` filled. It appears whole or not at all, and is built once."""
    from filelock import FileLock

    entry = cache_folder() / name
    if entry.is_dir() and not rebuild:
        return entry
    with FileLock(entry.with_name(f"{name}.lock")):
        if rebuild or not entry.is_dir():
            draft = entry.with_name(f"{name}.partial")
            shutil.rmtree(draft, ignore_errors=True)  # left by a process that was killed
            draft.mkdir()
            try:
                build(draft)
                shutil.rmtree(entry, ignore_errors=True)
                draft.rename(entry)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    return entry


def import_file(name: str, file: Path) -> Any:
    """Run a module or a package from its file, with no change to `sys.path`."""
    spec = importlib.util.spec_from_file_location(f"_almprec_{name}", file)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    if spec.submodule_search_locations is not None:
        sys.modules[spec.name] = module  # for the package's relative imports
    spec.loader.exec_module(module)
    return module
