"""A table as CSV, Markdown and LaTeX."""

import csv
import io
import math
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from reproduction.render import escape
from reproduction.render.grids import Cell, grids
from reproduction.render.model import Column, Table, shown
from reproduction.summary import Spread

#: The rows of a LaTeX table that fit on a page with its caption.
PAGE = 36


def as_csv(table: Table) -> str:
    """KEY is the median, with KEY_min and KEY_max over the seeds; KEY_paper is the paper's."""
    table = table.detail or table
    columns: dict[str, list[Any]] = {}
    for column in [*table.columns, *(Column(key, key) for key in table.extra)]:
        key = column.key
        values = [row.get(key) for row in table.rows]
        parts = {key: "median"}
        if any(isinstance(value, Spread) for value in values):
            parts |= {f"{key}_min": "low", f"{key}_max": "high"}
        columns |= {name: [getattr(v, part, v) for v in values] for name, part in parts.items()}
        if column.compared and table.is_compared():
            columns[f"{key}_paper"] = list(map(column.published, table.rows))
    text = io.StringIO()
    cells = zip(*(map(_csv_cell, values) for values in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([list(columns), *cells])
    return text.getvalue()


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        return escape.csv(value.replace("\r", " "))
    if value is None or math.isnan(value):
        return ""
    return "n/c" if math.isinf(value) else f"{value:.10g}"


def _cell(text: str, column: Column, form: str) -> str:
    return escape.prose(text, form) if column.prose else escape.FORMS[form](text)


def as_markdown(table: Table) -> str:
    parts = [f"# {table.title}", escape.prose(table.caption, "markdown")]
    for grid in grids(table):
        parts += [f"## {grid.heading}"] * bool(grid.heading)
        parts += [escape.prose(grid.note, "markdown")] * bool(grid.note)
        lines = [
            [escape.prose(column.head, "markdown") for column in grid.columns],
            ["---" if column.text else "--:" for column in grid.columns],
            *(list(map(_marked, line.cells, grid.columns)) for line in grid.lines),
        ]
        parts.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    return "\n\n".join(parts) + "\n"


def _marked(cell: Cell, column: Column) -> str:
    mark = {"differs": "**", "paper": "*"}.get(cell.kind, "") if cell.text else ""
    return mark + _cell(cell.text, column, "markdown") + mark


def as_latex(table: Table) -> str:
    lines = [rf"% {table.title}. Needs \usepackage{{booktabs}}."]
    height = 3 if any(column.prose for column in table.columns) else 1
    pages = -(-len(table.rows) * height // PAGE) or 1
    length = -(-len(table.rows) // pages)
    for page in range(pages):
        caption = "Continued." if page else escape.prose(table.caption, "latex")
        lines += [r"\begin{table}[htbp]", r"\centering"]
        lines += [r"\addtocounter{table}{-1}"] * bool(page)
        lines += [rf"\caption{{{caption}}}"] + [rf"\label{{tab:{table.name}}}"] * (not page)
        lines += _tabular(table, range(len(table.rows))[page * length : (page + 1) * length])
        lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"


def _tabular(table: Table, indices: range) -> Iterator[str]:
    cells = [[shown(row.get(c.key), c.digits) for c in table.columns] for row in table.rows]
    widths = [max((len(line[j]) for line in cells), default=0) for j in range(len(table.columns))]
    long = [width for width in widths if width > 30]
    room = max(0.3, 0.9 - (sum(widths) - sum(long)) / 100)  # of the line, for those that wrap
    layout = [
        rf"p{{{room * width / sum(long):.2f}\linewidth}}" if width in long else "rl"[column.text]
        for column, width in zip(table.columns, widths, strict=True)
    ]
    size, gap = ("scriptsize", 4) if long or len(table.columns) > 10 else ("footnotesize", 6)
    yield rf"\smallskip\{size}\setlength{{\tabcolsep}}{{{gap}pt}}"
    yield rf"\begin{{tabular}}{{{''.join(layout)}}}"
    yield r"\toprule"
    yield " & ".join(escape.prose(column.head, "latex") for column in table.columns) + r" \\"
    yield r"\midrule"
    for index in indices:
        if index > indices.start and table.opens_block(index):
            yield r"\addlinespace"
        yield " & ".join(map(_cell, cells[index], table.columns, repeat("latex"))) + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}"
