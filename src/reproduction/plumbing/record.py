"""The job that commits the rows of a long artifact, from which the default run shows it."""

import contextlib
import platform
import re
from pathlib import Path

from reproduction import artifacts
from reproduction.artifact import Found
from reproduction.plumbing import results
from reproduction.plumbing.job import Job


def write(job: Job) -> None:
    artifact = artifacts.get(job.settings["name"])
    found = Found(results.by_name(job.input), job.input)
    parts = list(found.results.values())
    rows = artifact.condense(found) if artifact.condense else [r for p in parts for r in p["rows"]]
    content = {
        "settings": job.settings["section"] | {"name": artifact.name, "processor": _processor()},
        "inputs": {name: digest for part in parts for name, digest in part["inputs"].items()},
        "versions": parts[0]["versions"],
        "rows": rows,
    }
    # The committed file is no output, or Snakemake would delete it before a run that may fail.
    for path in (job.settings["committed"], job.output[0]):
        results.write(path, **content)


def _processor() -> str:
    with contextlib.suppress(OSError):
        if name := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return name[1]
    return platform.processor() or platform.machine()
