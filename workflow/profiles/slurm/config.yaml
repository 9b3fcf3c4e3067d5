# snakemake --profile workflow/profiles/slurm
# Each rule states its memory and run time. Add your site's slurm_account and slurm_partition here.
executor: slurm
jobs: 32
cores: 32
latency-wait: 30
default-resources:
  mem_mb: 2000
  runtime: 30
# Jobs of a few seconds are submitted together.
group-components:
  tables: 4
  figures: 3
  sweeps: 3
# A group runs two jobs at a time, so that it fits any node.
resources:
  group_slots: 2
set-resource-scopes:
  group_slots: local
