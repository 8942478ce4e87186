"""The Bayesian model under principal ignorability, `model.protected: shared`.

The likelihood is a logistic regression of survival on everyone times a regression of the outcome
on the survivors. The two are independent a posteriori, and nobody's stratum has to be drawn.
docs/shared-model.md states the model.
"""
