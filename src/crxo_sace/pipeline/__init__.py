"""The one description of an analysis, which the workflow, `crxo_sace.fit` and the study all run.

    cleaned rows -> cohort -+-> starting variances -> chains -+-> summary
                            +-> each other estimator ---------+

`cohort` admits a trial, `plan` lists the fits, `stages` runs them and `summary` gathers them.
"""
