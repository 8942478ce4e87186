"""Matching the codes of a configuration to the values of a column."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from crxo_sace.arrays import Bools, Ints
from crxo_sace.data.findings import Findings
from crxo_sace.data.problems import quoted, quoted_list
from crxo_sace.data.spelling import is_missing, loose_key, strict_key, tidy
from crxo_sace.data.table import MISSING, Column, Value

NO_MATCH = -1

# Snakemake and other YAML readers turn these words into booleans before they reach us.
_BOOLEAN_WORDS = {"True": ("yes", "on"), "False": ("no", "off")}


def match_codes(
    column: Column, codes: Sequence[str], findings: Findings, *, names: bool = False
) -> Ints:
    """For each distinct value, the place of the code that it or its label spells.

    An exact spelling wins over one that differs in letter case or in how a number is written.
    Among `names`, a code that is found exactly matches nothing else, since `a` and `A` may be two
    clusters.
    """
    stored = _match([value.text for value in column.values], codes, names)
    if not any(value.label for value in column.values):
        return stored
    labelled = _match([value.label or None for value in column.values], codes, names)
    both = (stored != NO_MATCH) & (labelled != NO_MATCH)
    found_stored, found_labelled = set(stored) - {NO_MATCH}, set(labelled) - {NO_MATCH}
    crossed = (found_stored & found_labelled) - set(stored[both & (stored == labelled)])
    if not crossed and (stored == labelled)[both].all():
        return np.where(stored == NO_MATCH, labelled, stored)
    if len(found_stored) == len(found_labelled):
        pairs = (f"{value.text} = {value.label}" for value in column.values if value.label)
        findings.object_to(
            column,
            f"has codes ({quoted_list(codes)}) that mean one thing as stored values and another "
            "as labels",
            quoted_list(pairs),
            "Save the file with labels that are words, or with none.",
        )
    return labelled if len(found_labelled) > len(found_stored) else stored


def _match(texts: Sequence[str | None], codes: Sequence[str], names: bool) -> Ints:
    codes = [tidy(code) for code in codes]
    exact = {strict_key(code): place for place, code in enumerate(codes)}
    matched = [NO_MATCH if t is None else exact.get(strict_key(t), NO_MATCH) for t in texts]
    taken = set(matched) if names else set()
    loose = defaultdict(set)
    for place, code in enumerate(codes):
        if place not in taken:
            for spelling in (code, *_BOOLEAN_WORDS.get(code, ())):
                loose[loose_key(spelling)].add(place)
    for at, text in enumerate(texts):
        if text is not None and matched[at] == NO_MATCH:
            places = loose.get(loose_key(text)) or (loose.get("") if is_missing(text) else None)
            if places and len(places) == 1:
                matched[at] = next(iter(places))
    return np.array(matched, dtype=np.int64)


def recoded(
    column: Column, rules: Mapping[str, str | None], findings: Findings, *, names: bool = False
) -> Column:
    """Replace values, each at most once, so that two can be swapped."""
    matched = match_codes(column, list(rules), findings, names=names)
    findings.notes += _doubtful_rules(column, rules, matched)
    kept = [value for value, place in zip(column.values, matched, strict=True) if place == NO_MATCH]
    # A value that is merged into a labelled one takes its label.
    labelled = {text: value for value in kept if value.label for text in (value.text, value.label)}
    targets = [
        labelled.get(tidy(new), Value(tidy(new), literal=True)) if new else MISSING
        for new in rules.values()
    ]
    return column.with_values(
        [
            value if place == NO_MATCH else targets[place]
            for value, place in zip(column.values, matched, strict=True)
        ]
    )


def _doubtful_rules(
    column: Column, rules: Mapping[str, str | None], matched: Ints
) -> Iterator[str]:
    name, used = quoted(column.name), set(matched.tolist())
    if unused := [old for place, old in enumerate(rules) if place not in used]:
        yield (
            f"`recode` lists {quoted_list(unused)} for {name}, which no row has. "
            "Check the spelling, or remove the rule."
        )
    for place, (old, new) in enumerate(rules.items()):
        # A rule such as {NA: NA} is how a user says that the word is a name.
        if place in used and new and is_missing(tidy(new)) and new.casefold() != old.casefold():
            yield (
                f"`recode` turns {quoted(old)} in {name} into {quoted(new)}, which is then a "
                "value like any other. For missing, write null, without quotes, in the "
                "configuration file."
            )


def kept_rows(
    column: Column, codes: Sequence[str], findings: Findings, *, names: bool = False
) -> Bools:
    """The rows that have one of the codes."""
    matched = match_codes(column, codes, findings, names=names)
    unused = [code for place, code in enumerate(codes) if place not in matched]
    if len(unused) == len(codes):
        findings.object_to(
            column,
            "has none of the values that `keep` lists for it, so no row is eligible",
            f"it has {values_seen(column)}, not {quoted_list(codes)}",
            "Correct `keep`, which applies after `recode`.",
        )
    elif unused:
        findings.notes.append(
            f"{len(unused)} of the values that `keep` lists for {quoted(column.name)} "
            "match no row. Check their spelling."
        )
    return (matched != NO_MATCH)[column.index]


def read_two_codes(
    column: Column,
    codes: Mapping[str, Sequence[str]],
    key: str,
    eligible: Bools,
    findings: Findings,
) -> Ints:
    """By row, 0 for the codes of the first role, 1 for those of the second, and -1 if missing."""
    first, second = codes.values()
    places = match_codes(column, [*first, *second], findings)
    matched = np.where(places == NO_MATCH, NO_MATCH, places >= len(first))
    state = matched[column.index]
    unknown = eligible & (state == NO_MATCH) & ~column.missing
    stated = " nor ".join(f"{role} ({quoted_list(codes[role])})" for role in reversed(list(codes)))
    findings.object_to_rows(
        column,
        unknown,
        f"has codes that are neither {stated}",
        f"Correct columns.{key}, or use `recode` to give each its proper code, or null if it "
        "means missing.",
    )
    # A code that is absent while rows are blank may be the blank.
    absent = [role for place, role in enumerate(codes) if place not in matched]
    blank = eligible & (state == NO_MATCH)
    if len(absent) == 1 and blank.any() and not unknown.any():
        role, code = absent[0], quoted(codes[absent[0]][0])
        hint = f'If a blank means {role}, recode "" to {code}.'
        if role == "dead":  # a trial may have no deaths
            findings.notes.append(
                f"No row of {quoted(column.name)} has the code for dead, and some have no value. "
                + hint
            )
        else:
            fault = f"has no row with the code for {role} ({code}), and some with no value"
            findings.object_to_rows(column, blank, fault, f"{hint} If not, correct columns.{key}.")
    return state


def values_seen(column: Column) -> str:
    """The commonest values of a column, for a message."""
    commonest = (column.values[place] for place in np.argsort(-column.counts, kind="stable"))
    return quoted_list(value.shown for value in commonest if value.text) or "no values"
