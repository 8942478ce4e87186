"""Whether the chains agree, and hold enough independent draws."""

import math
from collections.abc import Mapping

from crxo_sace.contrasts import CONTRAST_KEYS
from crxo_sace.results.base import Status, worst
from crxo_sace.results.bayes import ConvergenceCheck, ConvergenceLimits, Marginal, Worst

_REMEDY = "Raise `mcmc.iterations`, `mcmc.burn_in` and any `mcmc.target_ess`, and run again."

LIMITS = ConvergenceLimits()


def check_convergence(posterior: Mapping[str, Marginal], chains: int) -> ConvergenceCheck:
    """Judge every quantity by R-hat and by the smaller of its bulk and tail ESS."""
    statuses = {name: _status(name, marginal) for name, marginal in posterior.items()}
    flagged = tuple(name for name, status in statuses.items() if status != "pass")
    constant = tuple(name for name, marginal in posterior.items() if marginal.constant)
    measured = {name: each for name, each in posterior.items() if _measured(each)}
    if not measured:
        message = f"The chains are too short, or moved too little, to be judged. {_REMEDY}"
        return ConvergenceCheck(
            status="fail", message=message, rhat=None, ess=None, flagged=flagged, constant=constant
        )

    name = max(measured, key=lambda name: measured[name].rhat)
    rhat = Worst(quantity=name, value=measured[name].rhat)
    name = min(measured, key=lambda name: _ess(measured[name]))
    ess = Worst(quantity=name, value=_ess(measured[name]))
    figures = (
        f"the largest R-hat is {rhat.value:.3f} ({rhat.quantity}) and the smallest effective "
        f"sample size is {ess.value:,.0f} ({ess.quantity})"
    )
    if stuck := [name for name in flagged if name not in measured]:
        figures += f"; {stuck[0]} did not move within a chain"

    status = worst(statuses.values())
    contrasts_flagged = any(name in CONTRAST_KEYS for name in flagged)
    if status == "fail":
        scope = (
            ""
            if contrasts_flagged
            else " The chains agree on the treatment effect, but it can shift with the rest."
        )
        message = (
            f"The chains have not converged: {figures}.{scope} Do not use these estimates. "
            f"{_REMEDY} If longer chains still disagree, suspect the model's fit to the outcome."
        )
    elif status == "warn":
        scope = "include" if contrasts_flagged else "do not include"
        message = (
            f"Some quantities are imprecisely sampled: {figures}. They {scope} the treatment "
            f"effect. {_REMEDY}"
        )
    elif chains == 1:
        status = "warn"
        message = (
            f"The one chain looks settled: {figures}. But one chain cannot show whether other "
            "starts lead elsewhere. Set `mcmc.chains` to 4."
        )
    else:
        message = f"The chains agree: {figures}. Nothing needs to be done."
    return ConvergenceCheck(
        status=status, message=message, rhat=rhat, ess=ess, flagged=flagged, constant=constant
    )


def _measured(marginal: Marginal) -> bool:
    return all(map(math.isfinite, (marginal.rhat, marginal.ess_bulk, marginal.ess_tail)))


def _ess(marginal: Marginal) -> float:
    return min(marginal.ess_bulk, marginal.ess_tail)


def _status(name: str, marginal: Marginal) -> Status:
    is_share = name.startswith("pi_")
    if marginal.constant and is_share:
        # A share counts patients, so it can rightly stay put. Any other quantity is stuck.
        return "pass"
    if not _measured(marginal) or marginal.rhat > LIMITS.rhat_fail:
        return "fail"
    if _ess(marginal) < LIMITS.ess_fail and (is_share or name in CONTRAST_KEYS):
        return "fail"
    if marginal.rhat > LIMITS.rhat_warn or _ess(marginal) < LIMITS.ess_warn:
        return "warn"
    return "pass"
