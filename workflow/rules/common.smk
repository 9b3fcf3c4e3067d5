# The plan of this run, and what all rules share.
import json
import re
import shlex

from filelock import FileLock, Timeout

from reproduction.plumbing import config as configuration
from reproduction.plumbing import receipts
from reproduction.plumbing.fingerprint import fingerprint
from reproduction.plumbing.plan import MATRIX_FOLDER, SIF_FOLDER, TABLES, Plan

try:
    for file in workflow.overwrite_configfiles or []:
        configuration.read_yaml(Path(file))  # Snakemake has passed over repeated keys
    PLAN = Plan(configuration.load(ROOT / "workflow", config))
except configuration.ConfigError as error:
    sys.exit(f"Mistake in the configuration: {error}")

RESULTS = PLAN.folder / "data/results"
LOGS = RESULTS / "logs"
MATRICES, SIF_FILES = RESULTS / "matrices.json", RESULTS / "sif.json"

if workflow.is_main_process:
    LOCK = FileLock(RESULTS / "lock")
    try:
        LOCK.acquire(blocking=False)
    except Timeout:
        sys.exit(f"Another run is writing to {PLAN.folder.absolute()}; try again when it has ended")
    for receipt in (MATRICES, SIF_FILES):
        receipts.expire(receipt)


def command(function, *more):
    """The shell command that calls MODULE:FUNCTION of `reproduction` with a Job."""
    words = "--settings {params.settings:q} --input {input:q} --output {output:q} > {log:q} 2>&1"
    return " ".join(["{PYTHON} -m reproduction.plumbing.job", function, *more, words])


PYTHON = shlex.quote(sys.executable)


def one_core(wildcards):
    """Each job uses one core. With --cores 8 on two cores it claims 4, which keeps timings true."""
    if workflow.non_local_exec or not workflow.is_main_process:
        return 1
    present = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return -(-workflow.cores // present)


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def rows(artifact):
    return [RESULTS / f"{name}.json" for name in PLAN.behind(artifact)]


def goal(artifact):
    """An artifact's files, with the rows and the receipts behind them.

    Snakemake remakes a missing intermediate file only if the target asks for it. Without these a
    fresh clone would have nothing to do, and a missing input would never be tried again.
    """
    if artifact == "notebook":
        return [RESULTS / "notebook.json", *PLAN.outputs(artifact)]
    return [*PLAN.outputs(artifact), *rows(artifact), *receipts_of(PLAN.behind(artifact))]


def receipts_of(names):
    experiments = [PLAN.experiments[name] for name in names]
    matrices = any(PLAN.is_fetched(matrix) for e in experiments for matrix in e.matrices)
    return [MATRICES] * matrices + [SIF_FILES] * any(e.problems for e in experiments)
