"""The weighting estimator's settings."""

from typing import Literal

from pydantic import Field

from crxo_sace.config.section import Section


class Weighting(Section):
    """The doubly robust weighting estimator."""

    average: Literal["patient", "cluster"] = Field(
        default="patient", description="Whom the estimand counts equally."
    )
    gap: float = Field(
        default=1.0,
        ge=0,
        le=100,
        description="The gap analysis's range either side of zero, in residual SDs.",
    )
