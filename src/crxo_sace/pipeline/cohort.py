"""From the cleaned rows to a cohort that the configured analysis can serve."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from crxo_sace.config.schema import LEADING_ESTIMATORS, Config
from crxo_sace.data.adequacy import trial_problems
from crxo_sace.data.clean import Cleaned
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.description import describe_cohort
from crxo_sace.data.flow import Flow
from crxo_sace.data.outcome_kind import outcome_kind
from crxo_sace.data.problems import counted, quoted
from crxo_sace.data.selection import select_cohort
from crxo_sace.errors import InputError
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.pipeline.memory import require_memory
from crxo_sace.results.disclosure import Gate


def analysable_cohort(cleaned: Cleaned, config: Config) -> tuple[Cohort, Flow]:
    """Select the cohort, and raise InputError unless some estimator of the SACE can serve it.

    Every way of running an analysis comes through here, so `check` meets all that `run` would.
    """
    cohort, flow = adequate_cohort(cleaned, config)
    by_estimator = obstacles(cohort, config)
    leading = [by_estimator[name] for name in by_estimator if name in LEADING_ESTIMATORS]
    if all(leading):
        _refuse(dict.fromkeys(each for own in leading for each in own), cleaned, flow)
    require_memory(config, flow.patients, terms=len(flow.periods) + cohort.x.shape[1])
    return cohort, with_warnings(flow, cohort, config)


def adequate_cohort(cleaned: Cleaned, config: Config) -> tuple[Cohort, Flow]:
    """Select the cohort, and raise InputError if it is no trial. Only `COHORT_KEYS` bear on it."""
    cohort, flow = select_cohort(cleaned)
    names = {key: quoted(name) for key, name in config.columns.roles.items()}
    _refuse(trial_problems(cohort, names), cleaned, flow)
    return cohort, flow


def with_warnings(flow: Flow, cohort: Cohort, config: Config) -> Flow:
    """Add the warnings that depend on how the cohort is analysed and shared."""
    first = (*disclosure_gate(flow, config).warnings, *_unsuitable_outcome(cohort, config))
    return replace(flow, warnings=(*first, *flow.warnings))


def _refuse(found: Iterable[str], cleaned: Cleaned, flow: Flow) -> None:
    problems = [f"{cleaned.source}: {text}" for text in found]
    if problems and flow.excluded:
        counts = "; ".join(f"{why}: {counted(n, 'row')}" for why, n in flow.excluded.items())
        problems.append(f"That is among the {flow.patients:,} rows left by exclusions ({counts}).")
    if problems:
        raise InputError(*problems)


def disclosure_gate(flow: Flow, config: Config) -> Gate:
    scale = config.columns.outcome.contrast_scale
    return Gate.of(describe_cohort(flow), scale, confidential=config.confidential)


def _unsuitable_outcome(cohort: Cohort, config: Config) -> Iterator[str]:
    # Outcomes that are censored on one day are no ceiling, and weighting is no remedy for them.
    kind = outcome_kind(cohort.outcome[cohort.measured & ~cohort.censored])
    if kind == "binary" and cohort.scale != "binary":
        yield (
            "The outcome has two values, and is analysed as if it were continuous. Under "
            "columns.outcome, set `type: binary` with the codes of `event` and `no_event`."
        )
    elif kind in ("zeros", "ceiling") and config.primary == "bayes":
        feature = "many zeros" if kind == "zeros" else "a ceiling that many survivors reach"
        yield (
            f"The outcome has {feature}, and the primary analysis models it as normal. Set "
            "`primary: weighting`, which needs no model of the outcome's shape."
        )


def obstacles(cohort: Cohort, config: Config) -> dict[str, list[str]]:
    """For each configured estimator, the reasons why it will be left out, if any."""
    return {
        name: ESTIMATORS[name].obstacles(cohort, ESTIMATORS[name].settings(config))
        for name in config.estimators
    }
