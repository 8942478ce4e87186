"""A commented configuration, drafted from a data file. The codes are left for the user."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from crxo_sace.data.findings import Findings
from crxo_sace.data.outcome_kind import MANY_ZEROS, OutcomeKind, outcome_kind
from crxo_sace.data.outliers import stray_codes
from crxo_sace.data.problems import counted, listed
from crxo_sace.data.profile import Profile
from crxo_sace.data.readers.any_file import read_table
from crxo_sace.data.repeats import is_repeated, restarts_in_clusters
from crxo_sace.data.roles import Roles, ScheduleRoles, suggest_roles, suggest_schedule_roles
from crxo_sace.data.spelling import is_number
from crxo_sace.data.table import Request, Table

_MOST_CODES = 8
_PLAIN = re.compile(r"[A-Za-z_][\w./-]*|-?[1-9]\d*|0", re.ASCII)
_NOT_NORMAL = {"zeros": "an outcome with many zeros", "ceiling": "an outcome with a ceiling"}
_YAML_WORDS = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}


def draft_config(
    path: Path,
    sheet: str | None = None,
    encoding: str | None = None,
    schedule_path: Path | None = None,
    schedule_sheet: str | None = None,
) -> str:
    """YAML that names the files as they were given, and so belongs in the current folder."""
    table = _whole_table(path, sheet, encoding)
    schedule, plan = None, []
    if schedule_path:
        schedule_table = _whole_table(schedule_path, schedule_sheet, None)
        schedule = suggest_schedule_roles(schedule_table, table)
        plan = list(_schedule(schedule, schedule_path, schedule_table.sheet))
    roles = suggest_roles(table, schedule)
    kind = _outcome_kind(roles.survivors_outcome)
    reading = {"data": path.as_posix(), "sheet": table.sheet, "encoding": encoding}
    lines = [
        f"# Drafted from {counted(table.rows.size, 'row')}. The roles are suggestions: check each.",
        "# Fill in every blank, then run `crxo-sace check` on this file.",
        f"title: {_scalar(path.stem)}",
        "# `data` is relative to the folder that holds this file.",
        *(f"{key}: {_scalar(value)}" for key, value in reading.items() if value),
        "",
        *plan,
        *_columns(roles, kind, scheduled=bool(schedule)),
        "",
        *_recode(roles),
        "",
        *_keep(roles, table),
        "",
        *_analysis(kind),
    ]
    return "\n".join(lines) + "\n"


def _whole_table(path: Path, sheet: str | None, encoding: str | None) -> Table:
    table = read_table(path, Request(sheet=sheet, encoding=encoding))
    Findings.of(table)  # refuses an empty one
    return table


def _scalar(text: str) -> str:
    """Text as YAML that means the same to any reader, and that cannot end a comment."""
    if _PLAIN.fullmatch(text) and text.casefold() not in _YAML_WORDS:
        return text
    written = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in written)


def _line(setting: str, comment: str) -> str:
    return f"{setting:<35} # {comment}"


def _role(key: str, profile: Profile | None, meaning: str) -> str:
    if profile is None:
        return _line(f"{key}:", f"FILL IN: {meaning}")
    return _line(f"{key}: {_scalar(profile.name)}", _described(profile))


def _described(profile: Profile) -> str:
    """Only codes that several rows share are listed, so that no patient's value is."""
    missing = int((profile.index == 0).sum())
    if profile.distinct <= _MOST_CODES and 2 * profile.distinct < profile.index.size - missing:
        text = listed([_scalar(code) for code in profile.codes], 12) or "no values"
    else:
        text = counted(profile.distinct, "distinct " + ("number" if profile.numeric else "value"))
    return text + (f"; {missing:,} missing" if missing else "")


def _schedule(roles: ScheduleRoles, path: Path, sheet: str) -> Iterator[str]:
    yield "schedule:"
    yield f"  data: {_scalar(path.as_posix())}"
    if sheet:
        yield f"  sheet: {_scalar(sheet)}"
    yield _role("  cluster", roles.cluster, "the unit that was randomised")
    yield _role("  start", roles.start, "the period's first day")
    yield _role("  end", roles.end, "the period's last day")
    yield _role("  treatment", roles.treatment, "the arm of that cluster-period")
    if roles.period:
        yield _role("  period", roles.period, "")
    yield _line("  washout_days: 0", "days left out at the start of a cluster's later periods")
    yield ""


def _columns(roles: Roles, kind: OutcomeKind, *, scheduled: bool) -> Iterator[str]:
    yield "columns:"
    yield _role("  cluster", roles.cluster, "the unit that was randomised")
    if scheduled or roles.admitted:
        yield _role("  admitted", roles.admitted, "the date of admission")
    if not scheduled and roles.parallel and not roles.period:
        yield _line("  # period:", "left out, since each cluster keeps one arm: a parallel trial")
    elif not scheduled:
        yield _role("  period", roles.period, "the period; leave it out for a parallel trial")
    yield "  treatment:"
    if roles.treatment or not scheduled:
        yield _role("    column", roles.treatment, "the arm that was assigned")
    yield _line("    active:", "FILL IN: the code of the arm assumed not to harm survival")
    yield _line("    control:", "FILL IN: the code of the other arm")
    yield "  survival:"
    if roles.died_on:
        yield _role("    died_on", roles.died_on, "")
        yield _line("    horizon_days:", "FILL IN: a death by this day counts, such as 90")
    else:
        yield _role("    column", roles.survival, "who lived and who died")
        yield _line("    alive:", "FILL IN: the code of a patient who survived")
        yield _line("    dead:", "FILL IN: the code of a patient who died")
    yield "  outcome:"
    if roles.discharged:
        yield _role("    from", roles.admitted, "")
        yield _role("    to", roles.discharged, "")
        yield "    unit: days"
        yield _line("    # same_day: 0.5", "what a stay of no length counts as; log needs that")
        yield _line("    # at_most: 90", "longer stays count as this")
    else:
        yield _role("    column", roles.outcome, "the outcome that only survivors have")
        yield from _outcome_keys(roles.survivors_outcome, kind)
    yield _line('    label: ""', "for the report, such as: hospital length of stay")
    if roles.patient:
        yield _role("  patient", roles.patient, "")
    else:
        yield _line("  # patient: record_id", "an identifier, so that repeated patients are caught")
    yield "  # Covariates without a # are guesses from their names, and will be adjusted for."
    yield "  # Add or remove a # to choose. Use only what was known at baseline."
    yield "  covariates:"
    for profile in roles.others:
        mark = "" if profile.named_as("baseline") and profile.distinct > 1 else "# "
        yield _line(f"    {mark}- {_scalar(profile.name)}", _described(profile))
    yield _line("  categorical: []", "covariates whose numbers are codes for categories")


def _outcome_kind(outcome: Profile | None) -> OutcomeKind:
    if outcome is None:
        return "smooth"
    if outcome.distinct == 2 or (outcome.distinct and not outcome.numeric):
        return "binary"
    return outcome_kind(outcome.finite)


def _outcome_keys(outcome: Profile | None, kind: OutcomeKind) -> Iterator[str]:
    if kind == "binary":
        yield _line("    type: binary", "the effect is a risk difference")
        yield _line("    event:", "FILL IN: the code of the event, or a list of codes")
        yield _line("    no_event:", "FILL IN: the other codes")
        return
    yield _line('    unit: ""', "such as: days")
    numbers = outcome.finite if outcome else np.zeros(0)
    nonpositive = int((numbers <= 0).sum())
    if kind in _NOT_NORMAL or nonpositive > MANY_ZEROS * numbers.size:
        reason = _NOT_NORMAL.get(kind, "an outcome that is often zero or less")
        yield _line("    scale: identity", f"a difference in means, for {reason}")
        return
    yield _line("    scale: log", "log for a length of stay, identity for a score")
    found = f" ({counted(nonpositive, 'row')} here)" if nonpositive else ""
    yield _line("    nonpositive: error", f"or exclude, for outcomes of zero or less{found}")


def _recode(roles: Roles) -> Iterator[str]:
    yield "# Values to replace, by column; null means missing."
    yield "recode:"
    suggested = False
    for profile in (roles.outcome, *roles.others):
        if profile and profile.numeric and (odd := _odd_values(profile)):
            rules = ", ".join(f"{_scalar(value)}: {_replacement(value)}" for value in odd)
            yield _line(f"  # {_scalar(profile.name)}: {{{rules}}}", "check what each stands for")
            suggested = True
    for profile in (roles.treatment, roles.survival):
        if profile and profile.distinct > 2:
            yield f"  # {_scalar(profile.name)} has more than two codes: recode the others here."
    if not suggested:
        yield _line('  # age: {"> 89": 90, -1: null}', "an example")


def _replacement(value: str) -> str:
    """A bound such as `> 89` is information; making it missing would exclude the oldest."""
    bound = re.fullmatch(r"[<>≤≥]=? ?(\d+(\.\d+)?)|(\d+) ?\+", value)
    return bound[1] or bound[3] if bound else "null"


def _odd_values(profile: Profile) -> list[str]:
    """Text among the numbers, and numbers that look like codes for missing."""
    texts = [code for code in profile.codes if not is_number(code)]
    labelled = {value.label for value in profile.column.values}
    odd = [*(text for text in texts if text not in labelled), *stray_codes(profile.finite)]
    return odd if len(odd) <= _MOST_CODES else []


def _keep(roles: Roles, table: Table) -> Iterator[str]:
    yield "# By column, the eligible values or {at_least: 18}. Other rows are counted in the flow."
    yield "keep:"
    patient = roles.patient.index - 1 if roles.patient else np.arange(table.rows.size)
    if not is_repeated(patient).any():
        yield _line("  # visit: [1]", "an example")
        return
    if roles.cluster and restarts_in_clusters(patient, roles.cluster.index - 1):
        yield "  # Patients' numbers seem to restart at each site. If so, remove `patient` above."
        return
    yield "  # Some patients have several rows, and the analysis takes one."
    for profile in roles.others:
        if 1 < profile.distinct <= 50:
            commonest = np.bincount(profile.index)[1:].argmax() + 1
            rows = profile.index == commonest
            if rows.sum() > np.unique(patient).size / 2 and not is_repeated(patient[rows]).any():
                code = profile.column.values[profile.column.index[rows][0]].shown
                setting = f"  # {_scalar(profile.name)}: [{_scalar(code)}]"
                yield _line(setting, "this leaves no patient twice")
    yield _line("# duplicates: exclude", "drops rows that repeat a patient's row exactly")


def _analysis(kind: OutcomeKind) -> Iterator[str]:
    if kind in _NOT_NORMAL:
        yield _line("primary: weighting", f"a normal model does not suit {_NOT_NORMAL[kind]}")
    yield "# The paper's priors (`preset: paper`) tend to empty a small protected stratum."
    yield "model: {priors: {preset: weak}}"
    yield _line("mcmc: {target_ess: 1000}", "chains stop once they are this precise")
    yield ""
    yield "# The default, which suits most trials:"
    yield _line("# sensitivity: [errors]", "also: monotonicity, priors, variants, placebo")
