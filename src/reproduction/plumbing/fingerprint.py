"""A hash of the code behind a job. Snakemake does not notice edits to imported modules."""

import ast
import contextlib
import copy
import functools
import hashlib
import importlib.metadata
from collections.abc import Iterable, Iterator
from pathlib import Path

from almprec.harness import auxiliary
from reproduction.plumbing.job import PACKAGES

_SOURCE = Path(__file__).parents[2]


def fingerprint(modules: Iterable[str], backends: Iterable[str] | None = None) -> str:
    """Hash modules of `reproduction` and all that they import from this project.

    Of MODULE:NAME only what that name refers to counts, so that a new caption reruns no experiment.
    With `backends`, also hash the library and those back ends, but no other back end.
    """
    pending: list[Path] = []
    digests: list[str] = []
    for module, _, name in (entry.partition(":") for entry in modules):
        path = _SOURCE / "reproduction" / f"{module.replace('.', '/')}.py"
        nodes = _behind(name, path) if name else []
        digests += map(ast.dump, nodes)
        pending += _imported(nodes, path) if name else [path]
    if backends is not None:
        pending += [*_library(), *_sources(backends)]
    seen = set()
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _imports(path)
    digests += map(_digest, seen)
    return hashlib.sha256(" ".join([*sorted(digests), *_versions()]).encode()).hexdigest()[:16]


@functools.cache
def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@functools.cache
def _behind(name: str, path: Path) -> list[ast.stmt]:
    """The statements of a module that define this name, and those that they refer to in turn."""
    definitions: dict[str, ast.stmt] = {}
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                definitions[alias.asname or alias.name.split(".")[0]] = single = copy.copy(node)
                single.names = [alias]
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            definitions[node.name] = node
        else:
            definitions |= {n.id: node for n in _names(node) if isinstance(n.ctx, ast.Store)}
    found, pending = {}, [name]
    while pending:
        if (name := pending.pop()) in definitions and name not in found:
            found[name] = definitions[name]
            pending += [used.id for used in _names(found[name])]
    return list(found.values())


def _names(node: ast.AST) -> list[ast.Name]:
    return [part for part in ast.walk(node) if isinstance(part, ast.Name)]


def _sources(backends: Iterable[str]) -> Iterator[Path]:
    for name in backends:
        # Finding another package's back end imports that package. A failure gets its row later.
        with contextlib.suppress(Exception):
            yield auxiliary.source(name)


@functools.cache
def _versions() -> list[str]:
    return [importlib.metadata.version(package) for package in PACKAGES]


@functools.cache
def _library() -> list[Path]:
    """The library's files, less the back ends and the command."""
    root, files = _SOURCE / "almprec", []
    for path in root.rglob("*.py"):
        top = path.relative_to(root).parts[0]
        backend = top == "auxiliary" and not path.name.startswith("_")
        if not (backend or top.startswith(("_cli", "__main__"))):
            files.append(path)
    return files


@functools.cache
def _imports(path: Path) -> list[Path]:
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # a broken back end gets a row of its own later
        return []
    return _imported([tree], path)


def _imported(trees: Iterable[ast.AST], path: Path) -> list[Path]:
    targets = []
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Import):
            targets += [_SOURCE.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else _SOURCE
            module = base.joinpath(*(node.module or "").split("."))
            targets += [module, *(module / alias.name for alias in node.names)]
    files = (file for t in targets for file in (t.with_suffix(".py"), t / "__init__.py"))
    return [file for file in files if file.is_file()]
