# snakemake --profile workflow/profiles/slurm
# Each rule states its memory and run time. Add your site's slurm_account and slurm_partition here.
executor: slurm
jobs: 32
cores: 32
latency-wait: 30
default-resources:
  mem_mb: 2000
  runtime: 30
# Jobs of a few seconds are submitted together, this many at a time.
group-components:
  tables: 4
  figures: 3
  sweeps: 3
