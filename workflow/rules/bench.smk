# `make bench`. Each timed job asks for every core, so that none runs beside another job.
from almprec import auxiliary
from reproduction.benchmarks import lists

BENCH_RUNS = lists.read_settings()["runs"]
BENCH_ROWS = "data/results/bench/cutest/{run}.csv"


rule bench:
    input:
        lambda _: rules.bench_cutest_report.output,
        # Without the rows, a fresh clone would find the committed page and have nothing to do.
        expand(BENCH_ROWS, run=BENCH_RUNS),
        lambda _: LARGE_BENCH,
    localrule: True


rule bench_cutest:
    input:
        settings=lists.SETTINGS,
        problems=lambda wildcards: lists.LISTS / f"{BENCH_RUNS[wildcards.run]['problems']}.csv",
    output:
        BENCH_ROWS,
    log:
        LOGS / "bench_cutest_{run}.log",
    wildcard_constraints:
        run=one_of(BENCH_RUNS),
    threads: workflow.cores
    resources:
        mem_mb=4000,
        runtime=240,
    params:
        code=lambda _: fingerprint(["benchmarks.cutest"], auxiliary.names()),
    shell:
        "{PYTHON} -m reproduction.benchmarks.cutest {wildcards.run:q} --output {output:q} "
        "2>&1 | tee {log:q}"


rule bench_cutest_report:
    input:
        expand(BENCH_ROWS, run=BENCH_RUNS),
    output:
        multiext("docs/benchmarks/cutest", ".md", ".csv", ".png"),
    log:
        LOGS / "bench_cutest_report.log",
    localrule: True
    params:
        code=lambda _: fingerprint(["benchmarks.report"]),
        folder=lambda _, output: Path(output[0]).parent,
    shell:
        "{PYTHON} -m reproduction.benchmarks.report {input:q} --folder {params.folder:q} "
        "> {log:q} 2>&1"
