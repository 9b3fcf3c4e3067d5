# The plan of this run, and the functions that the rules use.
import json
import re
import shlex
import time

from filelock import FileLock, Timeout

from reproduction.plumbing import config as configuration
from reproduction.plumbing import receipts
from reproduction.plumbing.fingerprint import fingerprint
from reproduction.plumbing.plan import Plan
from reproduction.plumbing.setup import MATRIX_FOLDER, SIF_FOLDER
from reproduction.readings import AS_WRITTEN
from reproduction.render import readme

STARTED = time.monotonic()


def asked_for():
    return set(workflow.dag_settings.targets if workflow.dag_settings else ())


def to_recompute():
    return asked_for() | NEVER_RECORDED


try:
    for file in workflow.overwrite_configfiles or []:
        configuration.read_yaml(Path(file))  # Snakemake has passed over repeated keys
    PLAN = Plan(configuration.load(ROOT / "workflow", config), to_recompute)
except configuration.ConfigError as error:
    sys.exit(f"Mistake in the configuration: {error}")

RESULTS = PLAN.folder / "data/results"
LOGS = RESULTS / "logs"
MATRICES, SIF_FILES = RESULTS / "matrices.json", RESULTS / "sif.json"
PYTHON = shlex.quote(sys.executable)
ENVIRONMENT = str(ROOT / "envs/environment.yaml")
NEVER_RECORDED = {
    name
    for name, artifact in PLAN.artifacts.items()
    if artifact.long
    and not any((top / f"data/recorded/{name}.json").exists() for top in (PLAN.folder, ROOT))
}

VIEWS = PLAN.views()
# A custom run has no report, as it redoes only some tables.
DOCUMENTS = {} if PLAN.custom else {"report": "report.html", "notebook": "tour.ipynb"}
DOCUMENTS = {name: PLAN.folder / "paper_tables" / file for name, file in DOCUMENTS.items()}
EVERYTHING = [*VIEWS, *DOCUMENTS]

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
    # The settings come on standard input, as a few hundred runs are too long for an argument.
    words = "--input {input:q} --output {output:q} > {log:q} 2>&1 --settings - <<< {params.settings:q}"
    start = f"{PYTHON} -m reproduction.plumbing.job".replace("{", "{{").replace("}", "}}")
    return " ".join([start, function, *more, words])


def one_core(wildcards):
    """Each job uses one core. With --cores 8 on two cores it claims 4, which keeps timings true."""
    if workflow.non_local_exec or not workflow.is_main_process:
        return 1
    present = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return -(-workflow.cores // present)


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def relative(file):
    """A file of the checkout, named so that moving the checkout changes no input."""
    return os.path.relpath(ROOT / file)


def stored(experiments):
    return [RESULTS / f"{name}.json" for name in experiments]


def committed(name):
    return PLAN.folder / f"data/recorded/{name}.json"


def recorded(name):
    """The rows of a long artifact: computed now if it is a target, and else the committed ones."""
    if name in PLAN.recomputed:
        return RESULTS / f"recorded/{name}.json"
    return committed(name) if committed(name).exists() else relative(f"data/recorded/{name}.json")


def published(*names):
    files = [f"data/published/{name}.csv" for name in names]
    return [relative(file) for file in files if (ROOT / file).exists()]


def shown_in(*views):
    """The rows and the published numbers that these views show."""
    sources = {a.name: a for view in views for a in PLAN.sources(view)}
    files = stored(dict.fromkeys(name for view in views for name in PLAN.behind(view)))
    return files + [recorded(name) for name, a in sources.items() if a.long] + published(*sources)


def goal(*names):
    """The files of some views or documents, with the rows and the receipts behind them.

    Snakemake remakes a missing intermediate file only if the target asks for it. Without these a
    fresh clone would have nothing to do, and a missing input would never be tried again.
    """
    files = [DOCUMENTS[name] for name in names if name in DOCUMENTS]
    files += stored(["notebook"] * ("notebook" in names))
    views = VIEWS if "report" in names else [name for name in names if name in VIEWS]
    long = {a.name for view in views for a in PLAN.sources(view)} & set(PLAN.recomputed)
    experiments = [name for view in views for name in PLAN.behind(view)]
    experiments += [name for artifact in sorted(long) for name in PLAN.experiments_of(artifact)]
    files += [file for name in names if name in VIEWS for file in PLAN.outputs(name)]
    files += [*stored(experiments), *map(recorded, sorted(long)), *receipts_of(experiments)]
    return list(dict.fromkeys(files))


def targets():
    """Each target's name, and the views or documents that it makes."""
    made = {name: [name] for name in EVERYTHING if not name.startswith(AS_WRITTEN)}
    made["as_written"] = [view for view in VIEWS if view.startswith(AS_WRITTEN)]
    for view in VIEWS:
        if long := PLAN.artifact(view).long:
            made[long] = [*made.get(long, []), view]
    return made


def receipts_of(names):
    experiments = [PLAN.experiments[name] for name in names]
    matrices = any(PLAN.inputs.is_fetched(matrix) for e in experiments for matrix in e.matrices)
    return [MATRICES] * matrices + [SIF_FILES] * any(e.problems for e in experiments)


def run_by(start):
    """The experiments whose module starts so, as a constraint on a wildcard."""
    return one_of(name for name, e in PLAN.experiments.items() if e.module.startswith(start))


def await_checkpoints():
    """Snakemake regroups jobs after a checkpoint, and loses track of a group that is running."""
    behind = {MATRICES: checkpoints.fetch_matrices, SIF_FILES: checkpoints.fetch_sif}
    for receipt in receipts_of(PLAN.needed()):
        behind[receipt].get()


def input_files(wildcards):
    if workflow.is_main_process and workflow.non_local_exec:
        await_checkpoints()
    experiment = PLAN.experiments[wildcards.name]
    files = []
    if fetched := list(filter(PLAN.inputs.is_fetched, experiment.matrices)):
        files += receipts.available(checkpoints.fetch_matrices.get().output[0], fetched)
    if experiment.problems:
        files += receipts.available(checkpoints.fetch_sif.get().output[0], experiment.problems)
    return files


def recording(wildcards):
    name = wildcards.name
    code = fingerprint(["plumbing.record", f"artifacts.{name}"])
    section = PLAN.config.get(name, {})
    settings = {"name": name, "section": section, "committed": str(committed(name)), "code": code}
    return json.dumps(settings)


def last_lines():
    minutes, seconds = divmod(round(time.monotonic() - STARTED), 60)
    yield f"Done in {minutes} min {seconds} s."
    asked = asked_for() or {"all"}
    if DOCUMENTS and asked & {"all", "agreement"}:
        yield readme.headline(PLAN.folder / "paper_tables")
    if DOCUMENTS and asked & {"all", "report"}:
        yield f"Open {DOCUMENTS['report'].absolute()}"
    else:
        yield f"The tables and figures are in {PLAN.folder.absolute()}"
    other = "they are unavailable" if PLAN.config["cutest"] == "pycutest" else "S2MPJ serves them"
    yield from receipts.advice(SIF_FILES, other)
    yield from receipts.advice(MATRICES, 'their rows say "unavailable"')
