# What the rules of `make bench` share.
import hashlib
import subprocess

from benchmarks import lists

BENCH = lists.read_settings()
BENCH_RUNS = BENCH["runs"]
BENCH_PARTS = {
    "applications": ["benchmarks.applications"],
    "held_out": ["benchmarks.applications", "--held-out"],
    "practice": ["benchmarks.applications", "--practice"],
    "neighbours": ["benchmarks.neighbours"],
    "seeds": ["benchmarks.seeds"],
    "tools": ["benchmarks.tools"],
    "growth": ["benchmarks.growth"],
    "maros_meszaros": ["benchmarks.maros_meszaros"],
    "planted": ["benchmarks.planted"],
    "rules": ["benchmarks.rules"],
    "startup": ["benchmarks.startup"],
}
BENCH_ROWS = {
    "parts": expand("data/results/bench/{part}.json", part=BENCH_PARTS),
    "cutest": expand("data/results/bench/cutest/{run}.csv", run=BENCH_RUNS),
    "large": expand(
        "data/results/bench/large/{part}.json", part=["linear", "apply", "membranes", "setup"]
    ),
}


def bench_threads(wildcards):
    (name,) = wildcards
    return workflow.cores if name in BENCH["schedule"]["alone"] else one_core(wildcards)


def bench_priority(wildcards):
    (name,), first = wildcards, BENCH["schedule"]["first"]
    return 2 + first[::-1].index(name) if name in first else int(name not in BENCH["schedule"]["alone"])


def bench_python(_):
    return f"{PYTHON} -m benchmarks.within {BENCH['schedule']['minutes']}"


def write_what_there_is():
    if "bench" in asked_for():
        logger.info("Writing docs/performance.md from the parts that have finished.")
        subprocess.run([sys.executable, "-m", "benchmarks.report"])


def code_hash(*packages):
    """Snakemake does not notice edits to imported modules."""
    files = sorted(file for name in packages for file in (ROOT / "src" / name).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def bench_matrices(wildcards):
    if wildcards.part != "linear" or not BENCH["large"]["matrices"]:
        return []
    return receipts.available(checkpoints.fetch_matrices.get().output[0], BENCH["large"]["matrices"])
