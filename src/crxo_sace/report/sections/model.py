"""The Bayesian model and its sampler in words, for both the details and the manuscript."""

from crxo_sace.report.digits import counted
from crxo_sace.report.view import View, listed, sentences
from crxo_sace.results.bayes import Sampling

VARIANTS = {
    "1": "the published model",
    "2": "no cluster effects in the strata",
    "3": "no cluster-period effects in outcomes",
    "4": "cluster effects in outcomes only",
    "A": "cluster-period effects in the strata too",
}
_MODES = {
    "label_switching": "with the strata's labels switched",
    "tied_outcomes": "that arise from tied outcomes",
}


def harm_assumption(view: View) -> str:
    share = view.model.harmed_share
    if share == 0:
        return view.monotonicity
    if share == 1:
        return f"no patient who would survive with {view.active} would die with {view.control}"
    return (
        f"{100 * share:g}% of the patients who would survive under one treatment only would "
        f"survive only with {view.control}"
    )


def gap_prior(view: View) -> str:
    latent = " of the latent logistic outcome" * (view.scale == "binary")
    return (
        f"normal with mean 0 and standard deviation {view.model.gap_sd:g}, in residual standard "
        f"deviations{latent}, which the data do not update"
    )


def _random_effects(view: View, regression: str) -> str:
    """Read from the quantities that were really sampled."""
    levels = {"var_cluster": "cluster", "var_cluster_period": "cluster-period"}
    posterior = view.summary.posterior or {}
    present = [name for key, name in levels.items() if f"{key}_{regression}" in posterior]
    return f"random effects for {listed(present)}" if present else "no random effects"


def regressions(view: View) -> str:
    if view.model.protected == "shared":
        return _shared_regressions(view)
    errors = "Errors were normal."
    if view.model.errors == "mixture":
        errors = (
            "Departing from the published model, the always-survivors' errors were a mixture of "
            f"{view.model.priors.mixture.components} normals shared by both arms."
        )
    return (
        f"Stratum membership followed a multinomial logistic regression on {view.adjustment}, with "
        f"{_random_effects(view, 'z')}. Within each stratum that has one, the "
        f"{'log ' * view.main.of_logs}outcome followed a linear regression on the same terms, with "
        f"{_random_effects(view, '11')}; that of the always-survivors also had "
        f"{view.treatment_terms}. {errors}"
    )


def _shared_regressions(view: View) -> str:
    continuous = view.scale != "binary"
    censored = any(arm.censored for arm in view.summary.outcome.values())
    return sentences(
        f"Survival followed a logistic regression on {view.adjustment}, with "
        f"{view.treatment_terms}, and {_random_effects(view, 's')}. The survivors' "
        f"{'log ' * view.main.of_logs}outcome followed a {'linear' if continuous else 'logistic'} "
        f"regression on the same terms, with {_random_effects(view, '11')}"
        f"{', and an error variance for each arm' * continuous}.",
        "Censored outcomes were completed from the Kaplan-Meier distribution of their arm's "
        "residuals, assuming that censoring is independent of the outcome given these terms."
        * censored,
    )


def averaging(view: View) -> str:
    """How the regressions become one effect."""
    if view.model.protected == "shared":
        corrected = (
            ", and corrected by that arm's own residuals, so as not to rest on normal errors"
        )
        return (
            "Each arm's mean was averaged over all patients, weighted by their chance of surviving "
            f"under control{corrected * (view.scale != 'binary')}."
        )
    own_residuals = "rom_residual" in (view.summary.posterior or {})
    return sentences(
        "The effect was standardised over clusters and patients by the Bayesian bootstrap."
        if view.model.standardise == "population"
        else "The effect was averaged over the always-survivors in the trial.",
        "The difference in means, and a second ratio of means, used each arm's own residuals."
        * own_residuals,
    )


def uses_gradients(view: View) -> bool:
    return view.model.protected == "separate" and view.summary.settings.mcmc.sweep != "plain"


def chains(view: View, sampling: Sampling) -> str:
    mcmc = view.summary.settings.mcmc
    thinning = f" and keeping one in {mcmc.thin:,} of the rest" if mcmc.thin > 1 else ""
    shortest, longest = (f(sampling.iterations or [mcmc.iterations]) for f in (min, max))
    length = f"{shortest:,} to " * (shortest < longest) + counted(longest, "iteration")
    return sentences(
        f"We ran {counted(mcmc.chains, 'chain')} of {length}, discarding the first "
        f"{mcmc.burn_in:,}{thinning} ({counted(sampling.draws, 'draw')} in all).",
        _stopping(mcmc.target_ess, sampling),
        _mode_searches(sampling),
    )


def _stopping(target: int | None, sampling: Sampling) -> str:
    if target is None:
        return ""
    return sentences(
        f"Chains were run toward an effective sample size of {target:,} for every quantity, which "
        f"was {'' if sampling.reached_target_ess else 'not '}reached.",
        "Longer chains were thinned evenly to the shortest." * (len(set(sampling.iterations)) > 1),
    )


def _mode_searches(sampling: Sampling) -> str:
    searches = sampling.mode_searches
    if not searches:
        return ""
    kinds = listed(dict.fromkeys(_MODES[each.reason] for each in searches))
    moved = {each.chain for each in searches if each.chosen != "own"}
    return (
        f"During burn-in, {len({each.chain for each in searches})} of them compared separate "
        f"posterior modes ({kinds}) by short pilot runs, and {len(moved) or 'none'} continued from "
        "another mode."
    )
