"""A hash of the code behind a job. Snakemake does not notice edits to imported modules."""

import ast
import contextlib
import functools
import hashlib
import importlib.metadata
from collections.abc import Iterable, Iterator
from pathlib import Path

from almprec import auxiliary
from reproduction.plumbing.job import PACKAGES

_SOURCE = Path(__file__).parents[2]


def fingerprint(modules: Iterable[str], backends: Iterable[str] | None = None) -> str:
    """Hash modules of `reproduction` and all that they import from this project.

    With `backends`, also hash the library and those back ends, but no other back end.
    """
    pending = [_SOURCE / "reproduction" / f"{name.replace('.', '/')}.py" for name in modules]
    if backends is not None:
        pending += [*_library(), *_sources(backends)]
    seen = set()
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _imports(path)
    digests = sorted(hashlib.sha256(path.read_bytes()).hexdigest() for path in seen)
    return hashlib.sha256(" ".join([*digests, *_versions()]).encode()).hexdigest()[:16]


def _sources(backends: Iterable[str]) -> Iterator[Path]:
    for name in backends:
        # Finding another package's back end imports that package. A failure gets its row later.
        with contextlib.suppress(Exception):
            yield auxiliary.source(name)


@functools.cache
def _versions() -> list[str]:
    return [importlib.metadata.version(package) for package in PACKAGES]


def _library() -> Iterator[Path]:
    """The library's files, less the back ends and the command."""
    root = _SOURCE / "almprec"
    for path in root.rglob("*.py"):
        top = path.relative_to(root).parts[0]
        backend = top == "auxiliary" and not path.name.startswith("_")
        if not (backend or top.startswith(("_cli", "__main__"))):
            yield path


@functools.cache
def _imports(path: Path) -> list[Path]:
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # a broken back end gets a row of its own later
        return []
    targets = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            targets += [_SOURCE.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else _SOURCE
            module = base.joinpath(*(node.module or "").split("."))
            targets += [module, *(module / alias.name for alias in node.names)]
    files = (file for t in targets for file in (t.with_suffix(".py"), t / "__init__.py"))
    return [file for file in files if file.is_file()]
