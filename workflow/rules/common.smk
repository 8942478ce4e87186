# What the rules of an analysis share. docs/workflow.md explains how to adapt one.
#
# Snakemake reruns a job when its `params` change: `settings` is all of the configuration that the
# job sees, and `source` is a hash of the code that it runs. Its `record` goes into provenance.json.
#
# `{params.step:q} NAME` runs src/crxo_sace/steps/NAME.py. It is a shell command, since `script`
# breaks on a space in the interpreter's path. `snakemake -n -p` prints each one in full.

from crxo_sace.config.schema import COHORT_KEYS
from crxo_sace.workflow.analysis import Analysis

ANALYSIS = Analysis(workflow, config)
PRIVATE, LOGS, RECORDS = ANALYSIS.patient_level, ANALYSIS.logs, ANALYSIS.records
