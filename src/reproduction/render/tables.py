"""The job that writes a table in its three formats."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from reproduction import claims
from reproduction.plumbing import results
from reproduction.plumbing.job import Job
from reproduction.render import alm_tables, linear_tables, variants_table, writers
from reproduction.render.model import Column, Table, read_published

_WRITERS = {".csv": writers.as_csv, ".md": writers.as_markdown, ".tex": writers.as_latex}

#: In the order of the report.
BUILDERS: dict[str, Callable[[Any, list[results.Row]], Table]] = {
    "table1": linear_tables.table1,
    "theory": linear_tables.theory,
    "table2": linear_tables.table2,
    "table2_fair": linear_tables.table2_fair,
    "table3": alm_tables.table3,
    "table4": alm_tables.table4,
    "table5": alm_tables.table5,
    "table6": alm_tables.table6,
    "table7": alm_tables.table7,
    "proposals": alm_tables.proposals,
}


def build(name: str, found: dict[str, Any], files: list[str]) -> Table:
    """A table from the results by name, beside the published one if that is among `files`."""
    if name == "variants":
        return variants_table.variants(found)
    if name == "claims":
        return _claims(found)
    published = [row for f in files if Path(f).name == f"{name}.csv" for row in read_published(f)]
    return BUILDERS[name](found[name.removesuffix("_fair")], published)


def _claims(found: dict[str, Any]) -> Table:
    rows = claims.verdicts({name: result["rows"] for name, result in found.items()})
    caption = (
        "The paper's claims, with verdicts that code computes from the result rows. A claim holds "
        "if every case meets its criterion, fails if none does, and otherwise holds in part. "
        "Random inputs are judged by their medians over the seeds."
    )
    missing = {row.get("name", row.get("problem")) for result in found.values()
               for row in result["rows"] if row.get("status") == "unavailable"}  # fmt: skip
    if missing:
        caption += f" Left out as unavailable: {', '.join(sorted(missing))}."
    keys = ("claim", "verdict", "criterion", "evidence")
    columns = [Column(key, key.capitalize(), text=True, prose=True) for key in keys]
    extra = ["key", "passed", "cases"]
    return Table("claims", "Does the paper hold?", caption, columns, rows, ("key",), extra)


def write(job: Job) -> None:
    table = build(job.settings["name"], results.by_name(job.input), job.input)
    for path in job.output:
        results.write_text(path, _WRITERS[Path(path).suffix](table))
