# Snakemake reads this on every run, and looks for it only next to the Snakefile.
# A run that was killed is finished by the next. Snakemake's own lock would outlive it,
# so workflow/rules/common.smk takes one that ends with the process.
rerun-incomplete: true
nolock: true
show-failed-logs: true
cores: all # also --dag, --rulegraph and --summary need a number
