"""One self-contained page: the verdicts, each figure and table beside the paper's, the sources."""

import base64
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from reproduction.plumbing import results
from reproduction.plumbing.job import Job
from reproduction.render import escape, tables
from reproduction.render.model import shown, shown_published, shown_range

# The paper's source has lost its images, so what it says of them stands in.
_FIGURES = {
    "figure1": {
        "title": "Figure 1",
        "caption": "Spectra from Table 1, for the first seed. Each dashed circle is the smallest "
        "around 1 that holds a spectrum. P and H are symmetric and P is definite, so the "
        "eigenvalues of P⁻¹H are real.",
        "paper": "The eigenvalues of P⁻¹H gather near (1, 0), for 10 and for 50 constraints, while "
        "those of H need a logarithmic scale.",
    },
    "figure2": {
        "title": "Figure 2",
        "caption": "κ(P⁻¹H) when P has only the largest columns of V. The lines are medians over "
        "the seeds, and the bands are ranges.",
        "paper": "A competitive P takes the first 9 columns for n = 20 with 8 constraints, and the "
        "first 19 for n = 50 with 20 constraints.",
    },
    "variants": {
        "title": "The back ends compared",
        "caption": "Above, performance profiles: the share of the cases that a back end solves "
        "within a factor of the best one. Below, medians over the solved cases of each matrix.",
    },
}
_BEFORE = {"table1": "figure1", "table3": "figure2", "variants": "variants"}


def page(found: dict[str, Any], files: list[str]) -> str:
    images = {Path(f).stem: Path(f).read_bytes() for f in files if f.endswith(".png")}
    sections: list[dict[str, Any]] = []
    for name in [*tables.BUILDERS, "variants"]:
        if figure := _BEFORE.get(name):
            image = base64.b64encode(images[figure]).decode()
            sections.append({"id": f"{figure}-image", "image": image, **_FIGURES[figure]})
        table = tables.build(name, found, files)
        sections.append({"id": name, "title": table.title, "table": table})
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"shown": shown, "range": shown_range, "prose": _prose}
    environment.filters["published"] = shown_published
    experiments = found.values()
    return environment.get_template("report.html.j2").render(
        claims=tables.build("claims", found, files),
        sections=sections,
        versions=sorted({pair for e in experiments for pair in e["versions"].items()}),
        inputs=sorted({pair for e in experiments for pair in e["inputs"].items()}),
        seeds=found["table1"]["settings"]["seeds"],
    )


def _prose(text: str) -> Markup:
    return Markup(escape.prose(text, "html"))


def write(job: Job) -> None:
    results.write_text(job.output[0], page(results.by_name(job.input), job.input))
