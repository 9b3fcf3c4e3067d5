# Result rows → tables, figures and the report. Nothing here recomputes a row.
PUBLISHED = ROOT / "data/published"


def published(*artifacts):
    """Relative to the working directory, so that moving the checkout changes no input."""
    files = [PUBLISHED / f"{name}.csv" for name in artifacts]
    return [os.path.relpath(file) for file in files if file.exists()]


def rendering(module, **settings):
    return json.dumps(settings | {"code": fingerprint([f"render.{module}"])})


def among(*names):
    return one_of(name for name in names if name in PLAN.artifacts())


rule render_table:
    input:
        lambda wildcards: rows(wildcards.name) + published(wildcards.name),
    output:
        multiext(str(PLAN.folder / "paper_tables/{name}"), ".csv", ".md", ".tex"),
    log:
        LOGS / "render/{name}.log",
    wildcard_constraints:
        name=among(*TABLES, "variants", "claims"),
    group:
        "tables"
    threads: one_core
    resources:
        group_slots=1,
        mem_mb=500,
        runtime=5,
    params:
        settings=lambda wildcards: rendering("tables", name=wildcards.name),
    shell:
        command("render.tables:write")


rule render_figure:
    input:
        lambda wildcards: rows(wildcards.name),
    output:
        multiext(str(PLAN.folder / "figures/{name}"), ".pdf", ".png"),
    log:
        LOGS / "render/{name}-figure.log",
    wildcard_constraints:
        name=among("figure1", "figure2", "variants"),
    group:
        "figures"
    threads: one_core
    resources:
        group_slots=1,
        mem_mb=1000,
        runtime=5,
    params:
        settings=lambda w: rendering("figures", name=w.name, **PLAN.config["figure1"]),
    shell:
        command("render.figures:write")


if "report" in PLAN.artifacts():

    rule render_report:
        input:
            rows("report"),
            published(*TABLES),
            expand(str(PLAN.folder / "figures/{name}.png"), name=["figure1", "figure2", "variants"]),
            os.path.relpath(ROOT / "src/reproduction/render/report.html.j2"),
        output:
            PLAN.outputs("report"),
        log:
            LOGS / "render/report.log",
        threads: one_core
        resources:
            mem_mb=1000,
            runtime=5,
        params:
            settings=lambda _: rendering("report"),
        shell:
            command("render.report:write")

    rule run_notebook:
        input:
            os.path.relpath(ROOT / "workflow/notebooks/tour.ipynb"),
        output:
            goal("notebook"),
        log:
            LOGS / "notebook.log",
        threads: one_core
        resources:
            mem_mb=2000,
            runtime=15,
        params:
            settings=lambda _: json.dumps({"code": fingerprint(["plumbing.notebook"], ["sainv", "exact"])}),
        shell:
            command("plumbing.notebook:execute")

    # Not in the default run, which may lack an input.
    rule readme:
        input:
            PLAN.folder / "paper_tables/claims.csv",
            goal("claims"),
        log:
            LOGS / "render/readme.log",
        localrule: True
        params:
            settings=lambda _: json.dumps({"readme": str(ROOT / "README.md")}),
        shell:
            command("render.readme:write")


# `snakemake table2`, `snakemake figure1`, …
for artifact in PLAN.artifacts():

    rule:
        name:
            artifact
        input:
            goal(artifact),
        localrule: True
