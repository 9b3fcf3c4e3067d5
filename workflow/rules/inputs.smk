# Each checkpoint writes a receipt that says which files it could get. The experiments depend on
# those files and not on the receipt, so trying again in vain recomputes nothing.


checkpoint fetch_matrices:
    output:
        MATRICES,
    log:
        LOGS / "matrices.log",
    localrule: True  # compute nodes often have no network
    params:
        settings=lambda _: json.dumps({"folder": MATRIX_FOLDER, "wanted": PLAN.wanted_matrices()}),
    shell:
        command("plumbing.fetch:matrices", "--sources {SOURCES}")


checkpoint fetch_sif:
    output:
        SIF_FILES,
    log:
        LOGS / "sif.log",
    localrule: True
    params:
        settings=lambda _: json.dumps({"folder": SIF_FOLDER, "wanted": PLAN.wanted_sif()}),
    shell:
        command("plumbing.fetch:sif_files", "--sources {SOURCES}")


SOURCES = shlex.quote(PLAN.sources())


rule inputs:
    input:
        receipts_of(PLAN.needed()),
    localrule: True


def await_checkpoints():
    """Snakemake regroups jobs after a checkpoint, and loses track of a group that is running."""
    behind = {MATRICES: checkpoints.fetch_matrices, SIF_FILES: checkpoints.fetch_sif}
    for receipt in receipts_of(PLAN.needed()):
        behind[receipt].get()


def input_files(name):
    if workflow.is_main_process and workflow.non_local_exec:
        await_checkpoints()
    experiment = PLAN.experiments[name]
    files = []
    if fetched := [m for m in experiment.matrices if PLAN.is_fetched(m)]:
        files += receipts.available(checkpoints.fetch_matrices.get().output[0], fetched)
    if experiment.problems:
        files += receipts.available(checkpoints.fetch_sif.get().output[0], experiment.problems)
    return files


def missing_inputs():
    other = "they are unavailable" if PLAN.config["cutest"] == "pycutest" else "S2MPJ serves them"
    return [
        *receipts.advice(SIF_FILES, other),
        *receipts.advice(MATRICES, 'their rows say "unavailable"'),
    ]
