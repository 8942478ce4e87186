"""From the cleaned rows to a cohort that the configured analysis can serve."""

from crxo_sace.config.schema import LEADING_ESTIMATORS, Config
from crxo_sace.data.adequacy import trial_problems
from crxo_sace.data.clean import Cleaned
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.flow import Flow
from crxo_sace.data.problems import quoted
from crxo_sace.data.selection import select_cohort
from crxo_sace.errors import InputError
from crxo_sace.estimators import ESTIMATORS


def analysable_cohort(cleaned: Cleaned, config: Config) -> tuple[Cohort, Flow]:
    """Select the cohort, and raise InputError unless some estimator of the SACE can serve it.

    Every way of running an analysis comes through here, so `check` meets all that `run` would.
    """
    cohort, flow = select_cohort(cleaned)
    names = {key: quoted(name) for key, name in config.columns.roles.items()}
    found = trial_problems(cohort, names)
    if not found:
        by_estimator = obstacles(cohort, config)
        leading = [by_estimator[name] for name in by_estimator if name in LEADING_ESTIMATORS]
        if all(leading):
            found = list(dict.fromkeys(each for own in leading for each in own))
    problems = [f"{cleaned.source}: {text}" for text in found]
    if problems and flow.excluded:
        counts = "; ".join(f"{reason}: {count:,}" for reason, count in flow.excluded.items())
        problems.append(f"That is among the {flow.patients:,} rows left by exclusions ({counts}).")
    if problems:
        raise InputError(*problems)
    return cohort, flow


def obstacles(cohort: Cohort, config: Config) -> dict[str, list[str]]:
    """For each configured estimator, the reasons why it will be left out, if any."""
    return {
        name: ESTIMATORS[name].obstacles(cohort, ESTIMATORS[name].settings(config))
        for name in config.estimators
    }
