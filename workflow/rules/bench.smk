# `make bench`. The section `schedule` of workflow/bench.yaml says which parts share the machine.
include: "bench_common.smk"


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
    threads: bench_threads
    priority: bench_priority
    resources:
        mem_mb=8000,
        runtime=60,
    conda:
        ENVIRONMENT
    params:
        python=bench_python,
        code=lambda _: code_hash("almprec", "benchmarks"),
        module=lambda wildcards: BENCH_PARTS[wildcards.part],
    shell:
        "{params.python} -m {params.module:q} --output {output:q} 2>&1 | tee {log:q}"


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
    threads: bench_threads
    priority: bench_priority
    resources:
        mem_mb=4000,
        runtime=240,
    conda:
        ENVIRONMENT
    params:
        python=bench_python,
        code=lambda _: code_hash("almprec", "benchmarks"),
    shell:
        "{params.python} -m benchmarks.cutest {wildcards.run:q} --output {output:q} "
        "2>&1 | tee {log:q}"


rule bench_large:
    input:
        settings=lists.SETTINGS,
        matrices=bench_matrices,
    output:
        "data/results/bench/large/{part}.json",
    log:
        LOGS / "bench_large_{part}.log",
    threads: bench_threads
    priority: bench_priority
    resources:
        mem_mb=6000,
        runtime=60,
    conda:
        ENVIRONMENT
    params:
        python=bench_python,
        code=lambda _: code_hash("almprec", "benchmarks"),
    shell:
        "{params.python} -m benchmarks.large {wildcards.part:q} "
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
    conda:
        ENVIRONMENT
    params:
        python=lambda _: PYTHON,
        code=lambda _: code_hash("benchmarks"),
        folder=lambda _, output: Path(output[0]).parent,
    shell:
        "{params.python} -m benchmarks.report --folder {params.folder:q} > {log:q} 2>&1"


onerror:
    write_what_there_is()
