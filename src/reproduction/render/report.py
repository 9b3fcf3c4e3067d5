"""One self-contained page: the verdicts, each figure and table beside the paper's, the sources."""

import base64
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from reproduction import artifacts
from reproduction.artifact import Artifact, Found
from reproduction.plumbing import results
from reproduction.plumbing.job import Job
from reproduction.readings import AS_WRITTEN
from reproduction.render import escape
from reproduction.render.grids import grids


def _section(artifact: Artifact, found: Found, view: str) -> dict[str, Any]:
    section: dict[str, Any] = {"id": artifact.name, "title": artifact.title}
    if picture := artifact.picture:
        (image,) = (Path(f) for f in found.files if Path(f).match(f"figures/{view}.png"))
        section["image"] = base64.b64encode(image.read_bytes()).decode()
        section |= {"caption": picture.caption(found), "paper": picture.paper}
    if artifact.table:
        section["table"] = table = artifact.table(found)
        section["grids"] = grids(table)
    return section


def page(found: Found, views: list[str]) -> str:
    sections = []
    for name, artifact in artifacts.every().items():
        sections.append(_section(artifact, found, name))
        if (view := AS_WRITTEN + name) in views:
            sections[-1]["as_written"] = _section(
                artifact, replace(found, reading=AS_WRITTEN), view
            )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["prose"] = _prose
    experiments = found.results.values()
    return environment.get_template("report.html.j2").render(
        sections=sections,
        versions=sorted({pair for e in experiments for pair in e["versions"].items()}),
        inputs=sorted({pair for e in experiments for pair in e["inputs"].items()}),
        seeds=found["table1"]["settings"]["seeds"],
    )


def _prose(text: str) -> Markup:
    return Markup(escape.prose(text, "html"))


def write(job: Job) -> None:
    found = Found(results.by_name(job.input), job.input, job.settings["sections"])
    results.write_text(job.output[0], page(found, job.settings["views"]))
