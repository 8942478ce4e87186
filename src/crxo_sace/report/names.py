"""What the report may write. The workflow reads this to refuse a clash before it fits anything."""

_TABLES = (
    *("results", "weighting", "weighting_gap", "weighting_harm", "bounds", "correlations"),
    *("check_outcome_shape", "sensitivity_*", "exclusions", "flow", "mortality"),
    *("baseline_by_arm", "baseline_by_stratum", "priors", "parameters", "coefficients", "sampler"),
    *("steps", "files", "libraries", "analyses", "all_patients", "margin", "missing", "subgroups"),
)
_FIGURES = (
    *("estimates", "weighting_gap", "check_convergence", "check_survival", "check_outcome_shape"),
    *("sensitivity_*", "design", "flow", "chains", "rules", "analyses", "subgroup_*"),
)
DOCUMENT, WORKBOOK = "report.docx", "tables/tables.xlsx"
FILES = (
    *("report.html", DOCUMENT, WORKBOOK),
    *(f"tables/{name}.csv" for name in _TABLES),
    *(f"figures/{name}.{suffix}" for name in _FIGURES for suffix in ("svg", "png")),
)
"""Glob patterns, from the results folder."""
