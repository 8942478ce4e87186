"""The Bayesian model over a grid of harmed shares, and where on it the conclusion changes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from crxo_sace.config.schema import Config
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.bayes.fits import PRIMARY, Fit, varied_fit
from crxo_sace.results.sensitivity import HarmedShares, TippingPoint
from crxo_sace.sensitivity import Fitter
from crxo_sace.sensitivity._comparing import CONCLUSIONS, convergence_caution, fit_summary

if TYPE_CHECKING:
    from crxo_sace.estimators.bayes.fitted import Fitted

# The harmed share is one of the patients whose survival depends on the arm. If the model finds
# fewer harmed patients than this at every share, the grid has not varied the assumption at all.
_FEWEST_HARMED = 0.005


def fits(config: Config) -> tuple[Fit, ...]:
    if config.model.protected == "shared":
        return ()
    shares = {float(share) for share in config.monotonicity.harmed_shares}
    return tuple(
        varied_fit(
            config,
            "harmed_" + repr(share).replace(".", "p").replace("-", "m"),
            f"Harmed share {share:g}",
            harmed_share=share,
        )
        for share in sorted(shares | {config.model.harmed_share})
    )


def compare(config: Config, fitter: Fitter) -> HarmedShares:
    if not fits(config):
        raise EstimatorError(
            "The shared model has no harmed stratum. The weighting estimator's harm analysis "
            "relaxes monotonicity under the same other assumptions."
        )
    grid = [fitter.fitted(fit) for fit in fits(config)]
    here = [each.fit.name for each in grid].index(PRIMARY)
    tipping, finding = _tipping_point(grid, here), CONCLUSIONS[grid[here].conclusion]
    if tipping is None:
        message = (
            f"The conclusion ({finding}) is the same at every harmed share tried, from "
            f"{_share(grid[0]):g} to {_share(grid[-1]):g}."
        )
    else:
        message = (
            f"The conclusion changes from {finding} to {CONCLUSIONS[tipping.to]} at a harmed "
            "share of about {:.2f}, between the fits at {:g} and {:g}."
        ).format(tipping.harmed_share, *tipping.between)
    harmed = [each.posterior["pi_01"].mean for each in grid if "pi_01" in each.posterior]
    if max(harmed, default=0) < _FEWEST_HARMED:
        message += (
            f" But no fit has even {_FEWEST_HARMED:.1%} of patients harmed, so this does not show "
            "that the result withstands harm: see the weighting estimator's harm analysis."
        )
    if contradicted := [
        f"{_share(each):g}"
        for each in grid
        if each.checks.survival and each.checks.survival.status == "fail"
    ]:
        message += f" The survival check fails at these shares: {', '.join(contradicted)}."
    return HarmedShares(
        subject="who is harmed",
        message=message + convergence_caution(grid),
        fits=tuple(map(fit_summary, grid)),
        tipping_point=tipping,
    )


def _share(fitted: "Fitted") -> float:
    return fitted.fit.model.harmed_share


def _tipping_point(grid: "Sequence[Fitted]", here: int) -> TippingPoint | None:
    """The change of conclusion nearest to the primary fit, `grid[here]`, on either side of it."""
    points = []
    for outwards in (grid[here:], grid[here::-1]):
        for near, far in pairwise(outwards):
            if far.conclusion != grid[here].conclusion:
                points.append(_crossing(near, far))
                break
    return min(points, key=lambda each: abs(each.harmed_share - _share(grid[here])), default=None)


def _crossing(near: "Fitted", far: "Fitted") -> TippingPoint:
    """Where a straight line between two fits takes the deciding limit through zero."""
    decided = far.conclusion if near.conclusion == "inconclusive" else near.conclusion
    start, end = (
        each.effect.upper if decided == "lower" else each.effect.lower for each in (near, far)
    )
    shares = _share(near), _share(far)
    return TippingPoint(
        harmed_share=shares[0] + (shares[1] - shares[0]) * start / (start - end),
        between=(min(shares), max(shares)),
        from_=near.conclusion,
        # Between two opposite findings, the first change is to no finding.
        to=far.conclusion if near.conclusion == "inconclusive" else "inconclusive",
    )
