"""The README's figures and verdicts, and a run's last lines, from the CSV files."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from reproduction import artifacts
from reproduction.plumbing import results
from reproduction.plumbing.job import Job
from reproduction.render import escape
from reproduction.render.model import FACTOR, shown
from reproduction.summary import grouped
from reproduction.verdicts import NOISE, VERDICTS

TABLES = ("agreement", "claims", "beyond", "large_systems")
_BLOCK = re.compile(r"<!-- (\w+) -->.*?<!-- /\1 -->", re.S)


def _rows(folder: Path, name: str) -> list[dict[str, str]]:
    with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _share(row: dict[str, str], reading: str) -> str:
    return f"{row[reading]} ({int(row[reading]) / max(1, int(row['cells'])):.0%})"


def _agreement(folder: Path) -> Iterator[str]:
    rows = _rows(folder, "agreement")
    yield f"| Within a factor of {FACTOR} | {' | '.join(row['table'] for row in rows)} |"
    yield "|---" + "|--:" * len(rows) + "|"
    yield f"| Published cells | {' | '.join(row['cells'] for row in rows)} |"
    for key, name in (("inferred", "Inferred"), ("as_written", "As written")):
        cells = [*(row[key] for row in rows[:-1]), _share(rows[-1], key)]
        yield f"| {name} | {' | '.join(cells)} |"


def _verdicts(folder: Path, table: str) -> Iterator[str]:
    short = {claim.key: claim.short for a in artifacts.every().values() for claim in a.claims}
    rows = _rows(folder, table)
    for verdict in VERDICTS:
        names = [
            escape.prose(short[row["key"]], "markdown")
            + (f" *(depends on {row['depends_on']})*" if row.get("depends_on") else "")
            for row in rows
            if row["verdict"] == verdict
        ]
        if names:
            yield f"- **{verdict.capitalize()}:** {'; '.join(names)}."


def _winners(folder: Path) -> Iterator[str]:
    yield f"| M | n | The fastest, to a factor of {NOISE} | `exact` |"
    yield "|---|--:|---|--:|"
    for case in grouped(_rows(folder, "large_systems"), "problem", "m").values():
        factors = {row["aux"]: float(row["factor"]) for row in case if row["factor"]}
        fastest = ", ".join(f"`{aux}`" for aux, factor in factors.items() if factor <= NOISE)
        exact = next((row["status"] for row in case if row["aux"] == "exact"), "—")
        exact = f"{shown(factors['exact'], 2)} times as long" if exact == "ok" else exact
        yield f"| {escape.markdown(case[0]['problem'])} | {case[0]['n']} | {fastest} | {exact} |"


def filled(text: str, folder: Path) -> str:
    """The text with each block from <!-- NAME --> to <!-- /NAME --> written anew."""
    blocks = {
        "agreement": _agreement(folder),
        "verdicts": _verdicts(folder, "claims"),
        "beyond": _verdicts(folder, "beyond"),
        "winners": _winners(folder),
    }
    if lacking := [name for name in blocks if name not in _BLOCK.findall(text)]:
        raise ValueError(
            f"the README has no block from <!-- {lacking[0]} --> to <!-- /{lacking[0]} -->"
        )

    def block(match: re.Match[str]) -> str:
        name = match[1]
        lines = [f"<!-- {name} -->", "", *blocks.get(name, ()), "", f"<!-- /{name} -->"]
        return "\n".join(lines) if name in blocks else match[0]

    return _BLOCK.sub(block, text)


def headline(folder: Path) -> str:
    total = _rows(folder, "agreement")[-1]
    return (
        f"Of {total['cells']} published cells, {_share(total, 'inferred')} are within a factor of "
        f"{FACTOR} under the inferred reading, and {_share(total, 'as_written')} as written."
    )


def write(job: Job) -> None:
    readme = Path(job.settings["readme"])
    results.write_text(
        readme, filled(readme.read_text(encoding="utf-8"), Path(job.input[0]).parent)
    )
