"""Reproduce arXiv:1702.07196. docs/workflow.md has the targets and the configuration."""

import os
import sys
from pathlib import Path

# This checkout's code, here and in the jobs, whichever copy is installed.
ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT / "src"))
os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [sys.path[0], os.getenv("PYTHONPATH")])))


include: "workflow/rules/common.smk"


rule all:
    input:
        lambda _: goal(*EVERYTHING),
    default_target: True
    localrule: True


include: "workflow/rules/inputs.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/artifacts.smk"
include: "workflow/rules/bench.smk"
include: "workflow/profiles/slurm/python.smk"


onsuccess:
    logger.info("\n".join(last_lines()))
