# Runs the jobs on a SLURM cluster whose nodes share the working folder. See docs/cluster.md.
# Threads, memory and time are declared on the rules.
executor: slurm
jobs: 100
latency-wait: 60
# Otherwise the plugin wraps each command in double quotes, which would expand a $ in a path.
slurm-pass-command-as-script: true

default-resources:
  mem_mb: 2000
  runtime: 30
  # slurm_account: your_account
  # slurm_partition: your_partition

# Most jobs take seconds, which is less than a wait in the queue, so they travel together.
groups:
  - simulate=prepare
  - clean=prepare
  - cohort=prepare
  - starting_variances=prepare
  - chain=chains
  - weighting=finish
  - comparator=finish
  - estimator=finish
  - summarise=finish
  - report=finish
  - publish=finish
  - study_fit=trials
group-components:
  - chains=4
  - trials=4
