"""How close each table comes to the published one, under each reading."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from reproduction import artifacts
from reproduction.artifact import Artifact, Found, Picture
from reproduction.plumbing.results import Row
from reproduction.readings import AS_WRITTEN, INFERRED, READINGS
from reproduction.render import style
from reproduction.render.model import FACTOR, Column, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLE = "Agreement with the paper"
#: The paper's Tables 3 and 4 are on C4 alone.
COMPARED = ("table1", "table2", "table5", "table6", "table7")


def compared(name: str, found: Found) -> Table:
    make = artifacts.get(name).table
    assert make
    return make(found)


def _tables(found: Found, reading: str) -> list[Table]:
    return [compared(name, replace(found, reading=reading)) for name in COMPARED]


def table(found: Found) -> Table:
    rows: list[Row] = []
    for ours, plain in zip(_tables(found, INFERRED), _tables(found, AS_WRITTEN), strict=True):
        cells = ours.cells()
        far = Counter(
            c.head for row, c, agrees in cells if not agrees and row.get("read_from") != c.key
        )
        rows.append({
            "table": ours.title,
            "cells": len(cells),
            "inferred": sum(agrees for *_, agrees in cells),
            "as_written": sum(agrees for *_, agrees in plain.cells()),
            "read_from": sum(row.get("read_from") == c.key for row, c, _ in cells),
            "unexplained": ", ".join(f"{head} {count}" for head, count in far.items()),
            "unavailable": sum(row.get("status") == "unavailable" for row in ours.rows),
        })  # fmt: skip
    counts = ("cells", "inferred", "as_written", "read_from", "unavailable")
    rows.append({"table": "All", "all": True} | {k: sum(row[k] for row in rows) for k in counts})
    for row in rows:
        for key in ("inferred", "as_written"):
            row[f"{key}_percent"] = 100 * row[key] / row["cells"] if row["cells"] else None
    caption = (
        f"The published cells that ours come within a factor of {FACTOR} of: condition numbers, "
        "fill and counts, but no times and no stand-ins. A published 0 or n/c must be met exactly. "
        "A cell that a constant was read from counts as one that does not agree. The last column "
        "counts, by column, the cells that neither the text nor our inferred settings explain."
    )
    if lacking := rows[-1]["unavailable"]:
        caption += f" Left out as unavailable: {lacking} rows."
    columns = [Column("table", "Table", text=True), Column("cells", "Cells")]
    columns += [Column("inferred", "Inferred"), Column("inferred_percent", "%", 3)]
    columns += [Column("as_written", "As written"), Column("as_written_percent", "%", 3)]
    columns += [Column("read_from", "Read from"), Column("unexplained", "Unexplained", text=True)]
    return Table("agreement", _TITLE, caption, columns, rows, ("all",), ["unavailable"])


def draw(found: Found) -> Figure:
    figure = style.figure(3.7)
    axes = figure.subplots(2, len(COMPARED), sharex="col", sharey="col")
    for line, (reading, name) in zip(axes, READINGS.items(), strict=True):
        for ax, each in zip(line, _tables(found, reading), strict=True):
            _scatter(ax, each)
        line[0].set_ylabel(f"ours, {name}")
    for ax in axes[0]:
        ends = [*ax.get_xlim(), *ax.get_ylim()]
        low, high = min(ends), max(ends)
        for panel in ax.get_shared_x_axes().get_siblings(ax):
            band = [low / FACTOR, high / FACTOR], [low * FACTOR, high * FACTOR]
            panel.fill_between(
                [low, high],
                *band,
                color="0.85",
                linewidth=0,
                zorder=0,
                label=f"within a factor of {FACTOR}",
            )
        ax.set(xlim=(low, high), ylim=(low, high))
    for ax in axes[1]:
        ax.set_xlabel("published")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _scatter(ax: Axes, each: Table) -> None:
    cells = each.cells()
    for agrees, label, marker in ((True, "agrees", "o"), (False, "does not", "x")):
        pairs = [(c.published(row), row.get(c.key)) for row, c, found in cells if found == agrees]
        points = [(theirs, getattr(ours, "median", ours)) for theirs, ours in pairs]
        points = [
            p for p in points if all(isinstance(v, int | float) and 0 < v < math.inf for v in p)
        ]
        x, y = zip(*points, strict=True) if points else ((), ())
        ax.plot(x, y, marker, ms=2.5, mew=0.7, color=style.COLORS[not agrees], label=label)
    ax.update_datalim([(1, 1), (10, 10)])
    ax.set(xscale="log", yscale="log", box_aspect=1)
    ax.minorticks_off()
    ax.set_title(f"{each.title}: {sum(agrees for *_, agrees in cells)} of {len(cells)}")


def _caption(found: Found) -> str:
    return (
        "Each cell, ours against the published one, under the inferred reading (above) and as "
        "written (below). Cells with a 0 or an n/c are counted, but cannot be drawn."
    )


ARTIFACT = Artifact(
    "agreement", _TITLE, 1,
    table=table, picture=Picture(draw, _caption),
    uses=lambda a: a.name in COMPARED, conditions=(INFERRED, AS_WRITTEN),
)  # fmt: skip
