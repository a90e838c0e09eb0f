# Needs snakemake-executor-plugin-slurm, and a results folder that the compute nodes share.
# Each rule estimates its own mem_mb and runtime from the scenario; both double on a retry.
executor: slurm
jobs: 100
retries: 1
latency-wait: 60
# On a cluster without job accounting, add:
# slurm-status-command: squeue
# Add your site's names, for example:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
