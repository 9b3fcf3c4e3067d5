# Inputs → result rows. The settings hold a hash of the code, so an edit reruns what it affects.


def names_of(*modules):
    return [name for name, e in PLAN.needed().items() if e.module in modules]


rule optimization:
    input:
        lambda wildcards: input_files(wildcards.name),
    output:
        RESULTS / "{name}.json",
    log:
        LOGS / "{name}.log",
    wildcard_constraints:
        name=one_of(names_of("optimization")),
    threads: one_core
    priority: 2  # the long jobs go first
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        settings=lambda wildcards: PLAN.settings(wildcards.name),
    shell:
        command("plumbing.job:experiment")


use rule optimization as variant with:
    wildcard_constraints:
        name=one_of(names_of("variants")),
    priority: 1
    resources:
        mem_mb=4000,
        runtime=60,


use rule optimization as linear_algebra with:
    wildcard_constraints:
        name=one_of(names_of("spectra", "systems", "theory")),
    group:
        "sweeps"
    resources:
        group_slots=1,
        mem_mb=2000,
        runtime=30,


use rule optimization as column_sweep with:
    wildcard_constraints:
        name=one_of(names_of("relaxation")),
    group:
        "sweeps"
    priority: 0
    resources:
        group_slots=1,
        mem_mb=1000,
        runtime=10,
