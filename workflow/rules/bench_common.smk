# What the rules of `make bench` share.
import hashlib

from benchmarks import lists

BENCH = lists.read_settings()
BENCH_RUNS = BENCH["runs"]
BENCH_PARTS = {
    "applications": ["benchmarks.applications"],
    "held_out": ["benchmarks.applications", "--held-out"],
    "practice": ["benchmarks.applications", "--practice"],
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


def code_hash(*packages):
    """Snakemake does not notice edits to imported modules."""
    files = sorted(file for name in packages for file in (ROOT / "src" / name).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def bench_matrices(wildcards):
    if wildcards.part != "linear" or not BENCH["large"]["matrices"]:
        return []
    return receipts.available(checkpoints.fetch_matrices.get().output[0], BENCH["large"]["matrices"])
