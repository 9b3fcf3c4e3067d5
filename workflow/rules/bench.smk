# `make bench`. Each timed job asks for every core, so that none runs beside another job.
import hashlib

from benchmarks import lists

BENCH = lists.read_settings()
BENCH_RUNS = BENCH["runs"]
BENCH_PARTS = {
    "applications": ["benchmarks.applications"],
    "held_out": ["benchmarks.applications", "--held-out"],
    "growth": ["benchmarks.growth"],
    "maros_meszaros": ["benchmarks.maros_meszaros"],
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


rule bench:
    input:
        lambda _: rules.bench_report.output,
        # Without the rows, a fresh clone would find the committed page and have nothing to do.
        *BENCH_ROWS.values(),
    localrule: True


rule bench_part:
    input:
        settings=lists.SETTINGS,
    output:
        "data/results/bench/{part}.json",
    log:
        LOGS / "bench_{part}.log",
    wildcard_constraints:
        part=one_of(BENCH_PARTS),
    threads: workflow.cores
    resources:
        mem_mb=8000,
        runtime=60,
    params:
        code=lambda _: code_hash("almprec", "benchmarks"),
        module=lambda wildcards: BENCH_PARTS[wildcards.part],
    shell:
        "{PYTHON} -m {params.module:q} --output {output:q} 2>&1 | tee {log:q}"


rule bench_cutest:
    input:
        settings=lists.SETTINGS,
        problems=lambda wildcards: lists.LISTS / f"{BENCH_RUNS[wildcards.run]['problems']}.csv",
    output:
        "data/results/bench/cutest/{run}.csv",
    log:
        LOGS / "bench_cutest_{run}.log",
    wildcard_constraints:
        run=one_of(BENCH_RUNS),
    threads: workflow.cores
    resources:
        mem_mb=4000,
        runtime=240,
    params:
        code=lambda _: code_hash("almprec", "benchmarks"),
    shell:
        "{PYTHON} -m benchmarks.cutest {wildcards.run:q} --output {output:q} "
        "2>&1 | tee {log:q}"


def bench_matrices(wildcards):
    if wildcards.part != "linear" or not BENCH["large"]["matrices"]:
        return []
    return receipts.available(checkpoints.fetch_matrices.get().output[0], BENCH["large"]["matrices"])


rule bench_large:
    input:
        settings=lists.SETTINGS,
        matrices=bench_matrices,
    output:
        "data/results/bench/large/{part}.json",
    log:
        LOGS / "bench_large_{part}.log",
    threads: workflow.cores
    resources:
        mem_mb=6000,
        runtime=60,
    params:
        code=lambda _: code_hash("almprec", "benchmarks"),
    shell:
        "{PYTHON} -m benchmarks.large {wildcards.part:q} "
        "--matrices {input.matrices:q} --output {output:q} 2>&1 | tee {log:q}"


rule bench_report:
    input:
        **BENCH_ROWS,
    output:
        "docs/performance.md",
        expand("docs/benchmarks/{file}", file=["cutest.csv", "cutest.png", "membrane.png"]),
    log:
        LOGS / "bench_report.log",
    localrule: True
    params:
        code=lambda _: code_hash("benchmarks"),
        folder=lambda _, output: Path(output[0]).parent,
    shell:
        "{PYTHON} -m benchmarks.report --folder {params.folder:q} > {log:q} 2>&1"
