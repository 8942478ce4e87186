# What the rules of an analysis share. docs/workflow.md explains how to adapt one.
#
# Snakemake reruns a job when its `params` change: `settings` is all of the configuration that the
# job sees, and `source` is a hash of the code that it runs. Its `record` goes into provenance.json.
#
# `{params.step:q} NAME` runs src/crxo_sace/steps/NAME.py. It is a shell command, since `script`
# breaks on a space in the interpreter's path. `snakemake -n -p` prints each one in full.
#
# With `analyses`, each path has the wildcard {analysis}: "analyses/NAME/", or "" for the main one.

from crxo_sace.config.schema import COHORT_KEYS
from crxo_sace.workflow.analysis import Analysis

ANALYSIS = Analysis(workflow, config)
RESULTS, PRIVATE, RECORDS = ANALYSIS.results, ANALYSIS.patient_level, ANALYSIS.records
LOGS = RESULTS / "logs"


wildcard_constraints:
    analysis=ANALYSIS.wildcard_values,
