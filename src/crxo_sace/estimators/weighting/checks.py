"""Whether the estimate can be trusted. A check fails only if it cannot: then no result holds."""

from collections.abc import Iterable, Mapping

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.contrasts import CONTRASTS
from crxo_sace.data.problems import counted, listed, quoted_list
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.weighting.fit import Fit
from crxo_sace.estimators.weighting.jackknife import Jackknifed, Refits
from crxo_sace.estimators.weighting.trial import ACTIVE, ARM_TERM, CONTROL, Trial
from crxo_sace.results.weighting import Finding, Tested

_EXTREME_WEIGHT = 10  # times the mean among the arm's survivors
_LEAST_EFFECTIVE_SHARE = 0.1
_NO_CHANCE = 0.01
_MOST_UNMATCHED = 0.1
_LARGE_CLUSTER, _DOMINANT_CLUSTER = 0.5, 0.9  # shares of the patients
_MANY_REFITS = 10
_MOST_UNIDENTIFIED = 0.02


def own_checks(
    fit: Fit, refits: Refits, effect: Jackknifed, contrasts: Mapping[str, Tested]
) -> dict[str, Finding]:
    findings = {
        "weights": check_weights(fit),
        "separation": check_separation(fit),
        "refits": check_refits(fit.trial, refits),
        "influence": check_influence(fit.trial, refits, effect),
        "contrasts": check_contrasts(fit.trial, contrasts),
    }
    if fit.trial.cohort.censored.any():
        findings["censoring"] = check_censoring(fit)
    return findings


def require(findings: Iterable[Finding]) -> None:
    """For a further estimate, which is left out if it fails a check."""
    if failed := [each.message for each in findings if each.status == "fail"]:
        raise EstimatorError.because(failed)


def check_weights(fit: Fit) -> Finding:
    """Leaves aside the weights that `average: cluster` gives, which define the estimand."""
    cohort = fit.trial.cohort
    weights = fit.assignment * fit.stands_for * fit.chances[CONTROL] / fit.chances
    survivors = fit.trial.survivors
    relative = weights / (weights.sum(axis=1) / survivors)[:, None]
    effective = (survivors / (relative**2).sum(axis=1)).min()
    extreme = (relative > _EXTREME_WEIGHT).any(axis=0)
    names = _labels(fit.trial, np.unique(cohort.cluster[extreme]))
    message = (
        f"The largest weight is {relative.max():.1f} times its arm's mean, and the weights leave "
        f"each arm at least {effective:.0%} of its survivors' precision."
    )
    if names:
        message += (
            f" The weight is over {_EXTREME_WEIGHT} times the mean for "
            f"{counted(int(extreme.sum()), 'survivor')}, in {_clusters(names)}. Look for an "
            "outlying covariate, a rare category, a period with few patients on one arm, or "
            "many censored or missing outcomes."
        )
    failed = effective < _LEAST_EFFECTIVE_SHARE
    return _finding(message, names, failed, "A few survivors carry the weight", extreme.sum())


def check_separation(fit: Fit) -> Finding:
    """Harmless, unless it leaves always-survivors with no like survivor on the active arm."""
    cohort = fit.trial.cohort
    if cohort.survived.all():
        return _finding("Nobody died, so every patient is an always-survivor.")
    deathless = [
        f"the {name} arm" for name, arm in cohort.arms.items() if cohort.survived[arm].all()
    ]
    names = deathless or _terms(fit.trial, fit.survival_model.separating)
    if not names:
        return _finding("The regression of survival does not separate the living from the dead.")
    always = fit.weight * fit.chances[CONTROL]
    unmatched = always @ (fit.chances[ACTIVE] < _NO_CHANCE * fit.chances[CONTROL]) / always.sum()
    message = (
        f"The regression of survival separates on {listed(names, 6)}: some kinds of patient all "
        f"lived, or all died, so their chance is taken as 1 or 0. That leaves {unmatched:.1%} of "
        "the always-survivors with no like survivor on the active arm. Look for a rare category, "
        "an outlying value, or a covariate that was not known at baseline."
    )
    return _finding(message, names, unmatched > _MOST_UNMATCHED, "The arms cannot be compared")


def check_refits(trial: Trial, refits: Refits) -> Finding:
    failed = refits.failed
    if failed.any():
        names = _labels(trial, np.flatnonzero(failed[refits.without]))
        message = (
            f"{failed.sum()} of the {failed.size} refits failed: without {_clusters(names)}, no "
            "period has survivors on both arms, or the regressions cannot be fitted. Each arm or "
            "sequence needs at least two clusters."
        )
        return _finding(message, names, True, "The interval is too narrow")
    # A period that one cluster's absence leaves with one arm is left out by design.
    lost = refits.unidentified & (np.arange(len(trial.terms)) >= trial.periods)
    losing, terms = lost.sum(axis=1) > 0, _terms(trial, lost.sum(axis=0) > 0)
    names = _labels(trial, np.flatnonzero(losing[refits.without]))
    message = f"All {failed.size} refits gave an estimate."
    if names:
        message += (
            f" In {losing.sum()} of them, without {_clusters(names)}, an arm's survivors do not "
            f"identify the effect of {listed(terms, 6)}. Such a refit "
            "uses the other arm's, if any. Look for a rare category or an outlying value."
        )
    return _finding(message, names)


def check_influence(trial: Trial, refits: Refits, effect: Jackknifed) -> Finding:
    sizes = trial.by_cluster(trial.weight) / trial.weight.sum()
    squares = np.zeros(refits.failed.size)
    squares[~refits.failed] = effect.changes**2
    variances = squares / max(squares.sum(), np.finfo(float).tiny)
    largest = _labels(trial, [sizes.argmax()])
    influential = _labels(trial, np.flatnonzero(refits.without == variances.argmax()))
    message = (
        f"The largest share of the weight, {sizes.max():.0%}, is in {_clusters(largest)}. The "
        f"largest share of the variance, {variances.max():.0%}, is from {_clusters(influential)}."
    )
    # Among few clusters, one often gives most of the variance by chance.
    stands_out = variances.max() > (2 / 3 if variances.size >= _MANY_REFITS else 0.9)
    names = largest * bool(sizes.max() > _LARGE_CLUSTER) + influential * bool(stands_out)
    if names:
        message += " Check those data. If size is the cause, see `weighting.average: cluster`."
    dominant = sizes.max() > _DOMINANT_CLUSTER
    return _finding(message, dict.fromkeys(names), dominant, "One cluster decides the result")


def check_contrasts(trial: Trial, contrasts: Mapping[str, Tested]) -> Finding:
    main, *others = CONTRASTS[trial.cohort.scale]
    if not contrasts[main.key].se > 0:
        message = "Every refit gives the same estimate."
        return _finding(message, [main.key], True, "Its error cannot be estimated")
    undefined = [each for each in others if not np.isfinite(contrasts[each.key].upper)]
    if not undefined:
        return _finding("Every contrast has an interval.")
    cause = "risk is 0 or 1" if trial.cohort.scale == "binary" else "mean is not positive"
    message = (
        f"An arm's estimated {cause}, in the trial or in a refit. These have no interval: "
        f"{', '.join(each.short_name for each in undefined)}. Use the difference."
    )
    return _finding(message, [each.key for each in undefined])


def check_censoring(fit: Fit) -> Finding:
    """The largest outcomes are not identified in a period and arm whose largest is censored."""
    cohort = fit.trial.cohort
    weights: Floats = fit.assignment * fit.weight * fit.stands_for
    share = (weights @ cohort.censored / weights.sum(axis=1)).max()
    open_ended = cohort.censored & (fit.stands_for > 0)
    names = [cohort.period_labels[each] for each in np.unique(cohort.period[open_ended])]
    by_period = fit.trial.periods > 1
    message = (
        f"The outcome is censored for {counted(int(cohort.censored.sum()), 'survivor')}. Those of "
        f"the same {'period and ' * by_period}arm with larger outcomes stand in for them."
    )
    if names:
        where = (
            f"In {counted(len(names), 'period')} ({quoted_list(names)}) an" if by_period else "An"
        )
        message += (
            f" {where} arm's largest outcome "
            f"is itself censored, so up to {share:.1%} of an arm's survivors count at a value that "
            "is too low, which biases a mean more than a mean of logarithms. Set "
            "`columns.outcome.at_most` below that value."
        )
    failed = share > _MOST_UNIDENTIFIED
    return _finding(message, names, failed, "The means are not identified", open_ended.sum())


def _finding(
    message: str,
    names: Iterable[str] = (),
    failed: bool = False,
    consequence: str = "",
    patients: int | np.integer = 0,
) -> Finding:
    """A check warns if it has anything to name."""
    names = tuple(names)
    return Finding(
        status="fail" if failed else "warn" if names else "pass",
        message=f"{message} {consequence}: do not rely on this estimate." if failed else message,
        count=len(names),
        names=names,
        patients=int(patients),
    )


def _labels(trial: Trial, clusters: Iterable[int | np.integer]) -> list[str]:
    return sorted(trial.cohort.cluster_labels[each] for each in clusters)


def _clusters(labels: list[str]) -> str:
    return f"cluster{'s' * (len(labels) > 1)} {quoted_list(labels)}"


def _terms(trial: Trial, which: Bools) -> list[str]:
    """A centred covariate takes every period and the arm with it, which are then not the cause."""
    names = dict.fromkeys(trial.terms[each] for each in np.flatnonzero(which))
    carried = {ARM_TERM, *trial.terms[: trial.periods] * bool(which[: trial.periods].all())}
    return [name for name in names if name not in carried] or list(names)
