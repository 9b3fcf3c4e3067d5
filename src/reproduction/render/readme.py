"""The README's few lines of verdicts, from paper_tables/claims.csv."""

import csv
import re
from pathlib import Path

from reproduction import claims
from reproduction.plumbing import results
from reproduction.plumbing.job import Job
from reproduction.render import escape

BLOCK = re.compile(r"<!-- verdicts -->.*?<!-- /verdicts -->", re.S)


def block(claims_csv: str | Path) -> str:
    with Path(claims_csv).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    lines = []
    for verdict in claims.VERDICTS:
        names = [claims.CLAIMS[row["key"]].short for row in rows if row["verdict"] == verdict]
        if names:
            lines.append(
                f"- **{verdict.capitalize()}:** {escape.prose('; '.join(names), 'markdown')}."
            )
    return "\n".join(["<!-- verdicts -->", *lines, "<!-- /verdicts -->"])


def write(job: Job) -> None:
    readme = Path(job.settings["readme"])
    text, found = BLOCK.subn(lambda _: block(job.input[0]), readme.read_text(encoding="utf-8"))
    if not found:
        raise ValueError(f"{readme} has no block from <!-- verdicts --> to <!-- /verdicts -->")
    results.write_text(readme, text)
