# Each checkpoint writes a receipt that says which files it could get. The experiments depend on
# those files and not on the receipt, so trying again in vain recomputes nothing.


checkpoint fetch_matrices:
    output:
        MATRICES,
    log:
        LOGS / "matrices.log",
    localrule: True  # compute nodes often have no network
    conda:
        ENVIRONMENT
    params:
        sources=lambda _: PLAN.downloads(),
        settings=lambda _: json.dumps({"folder": MATRIX_FOLDER, "wanted": PLAN.wanted_matrices()}),
    shell:
        command("plumbing.fetch:matrices", "--sources {params.sources:q}")


checkpoint fetch_sif:
    output:
        SIF_FILES,
    log:
        LOGS / "sif.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        sources=lambda _: PLAN.downloads(),
        settings=lambda _: json.dumps({"folder": SIF_FOLDER, "wanted": PLAN.wanted_sif()}),
    shell:
        command("plumbing.fetch:sif_files", "--sources {params.sources:q}")


rule inputs:
    input:
        receipts_of(PLAN.needed()),
    localrule: True
