"""The principal strata: their shares, and their patients at baseline."""

from crxo_sace.report.blocks import Block, Definitions, Paragraph, Section
from crxo_sace.report.digits import Rounded
from crxo_sace.report.sections.results import shares_note
from crxo_sace.report.sections.trial import baseline_table
from crxo_sace.report.sections.weighting import weighted_shares
from crxo_sace.report.view import STRATUM_NAMES, View, sentences, share_key


def strata_section(view: View) -> Section:
    summary, active, control = view.summary, view.active, view.control
    meanings = {
        "11": "Would survive under either treatment. The effect is theirs.",
        "10": f"Would survive with {active}, and die with {control}.",
        "01": f"Would die with {active}, and survive with {control}.",
        "00": "Would die under either treatment.",
    }
    shares: dict[str, dict[str, Rounded]] = {}
    note = ""
    if view.bayes:
        posterior = view.bayes.posterior
        keys = {each: share_key(posterior, each) for each in meanings}
        shares["the Bayesian model"] = {
            each: Rounded.of(posterior[key]) for each, key in keys.items() if key in posterior
        }
        note = shares_note(view, keys["11"])
    if summary.weighting:
        shares["weighting"] = weighted_shares(summary.weighting)
    definitions = []
    for stratum, meaning in meanings.items():
        found = [_share(by, own[stratum]) for by, own in shares.items() if stratum in own]
        if found:
            definitions.append((STRATUM_NAMES[stratum], sentences(meaning, *found)))
    introduction = sentences(
        "No patient is seen under both treatments, so the strata are inferred.",
        note,
    )
    blocks: list[Block] = [Paragraph(introduction), Definitions(definitions)] if shares else []
    if strata := summary.baseline.strata:
        groups = {
            f"stratum_{each}": (name, strata[each])
            for each, name in STRATUM_NAMES.items()
            if each in strata
        }
        legend = (
            "Each patient is weighted by the Bayesian model's posterior probability of belonging "
            "to the stratum, so the counts are expected numbers."
        )
        title = "Baseline by principal stratum"
        blocks.append(baseline_table(view, "baseline_by_stratum", title, groups, legend))
    return Section("strata", "Who the always-survivors are", blocks)


def _share(estimator: str, share: Rounded) -> str:
    shown = share.as_percent()
    return f"By {estimator}, {shown.point_text}% of patients ({shown.limits_text})."
