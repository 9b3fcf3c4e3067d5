"""Reproduce arXiv:1702.07196. docs/workflow.md has the targets and the configuration."""

import os
import sys
from pathlib import Path

# This checkout's code, here and in the jobs, whichever copy is installed.
ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT / "src"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [sys.path[0], os.getenv("PYTHONPATH")]))


include: "workflow/rules/common.smk"


rule all:
    input:
        [file for name in PLAN.artifacts() for file in goal(name)],
    default_target: True
    localrule: True


include: "workflow/rules/inputs.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/artifacts.smk"
include: "workflow/rules/bench.smk"


onsuccess:
    if PLAN.folder != Path("."):
        print(f"The tables and figures are in {PLAN.folder}", file=sys.stderr)
    for line in missing_inputs():
        print(line, file=sys.stderr)
