"""Patients who appear more than once. Warnings are shared, so none quotes an identifier."""

from collections.abc import Sequence

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.data.findings import Findings
from crxo_sace.data.problems import quoted
from crxo_sace.data.spelling import strict_key, unpadded
from crxo_sace.data.table import Column


def exact_copies(column: Column, record: Sequence[Ints | Floats]) -> Bools:
    """The rows that repeat an earlier one in the identifier and in every part of `record`."""
    patient = column.numbered(strict_key)
    copies = np.zeros(patient.size, dtype=bool)
    rows = np.flatnonzero(is_repeated(patient))
    if rows.size:
        values = np.column_stack([part[rows] for part in (patient, *record)]).astype(float)
        firsts = np.unique(np.nan_to_num(values, nan=np.inf), axis=0, return_index=True)[1]
        copies[np.delete(rows, firsts)] = True
    return copies


def review_repeats(
    column: Column, cluster: Ints, findings: Findings, *, copies_excluded: bool
) -> None:
    """Object to an identifier that is repeated, and warn of one that nearly is."""
    patient = column.numbered(strict_key)
    repeated = is_repeated(patient)
    if restarts_in_clusters(patient, cluster):
        share = "Most" if is_repeated(_within(patient, cluster)).any() else "All"
        fault = "has repeated identifiers"
        remedy = (
            f"{share} repeats are in different clusters, so the numbers seem to restart at each "
            "site. If they do, these are different patients: name an identifier that is unique "
            "across sites, or leave columns.patient out. If patients moved between sites, export "
            "one row for each."
        )
    elif copies_excluded:
        fault = "has repeated patients whose rows differ"
        remedy = "Choose one row for each patient with `keep`."
    else:
        fault = "has repeated patients"
        remedy = (
            "Choose one row for each patient with `keep`. `duplicates: exclude` drops exact copies."
        )
    findings.object_to_rows(column, repeated, fault, remedy)

    alike = is_repeated(column.numbered(_without_case_or_padding)) & ~repeated
    if alike.any():
        findings.notes.append(
            f"{alike.sum():,} rows have an identifier in {quoted(column.name)} that differs from "
            "another's only in letter case or leading zeros. They are analysed as different "
            "patients. If they are repeats, export the identifiers in one form."
        )


def restarts_in_clusters(patient: Ints, cluster: Ints) -> bool:
    """Whether most repeats vanish once each cluster has its own numbers. -1 is missing."""
    repeated = is_repeated(patient)
    apart = repeated & (cluster >= 0) & ~is_repeated(_within(patient, cluster))
    return bool(2 * apart.sum() > repeated.sum() and np.unique(cluster[apart]).size > 1)


def _within(patient: Ints, cluster: Ints) -> Ints:
    pairs = np.unique(patient * (cluster.max() + 2) + cluster + 1, return_inverse=True)[1]
    return np.where(patient >= 0, pairs, -1)


def _without_case_or_padding(text: str) -> str:
    return strict_key(unpadded(text)).casefold()


def is_repeated(patient: Ints) -> Bools:
    """By row, whether another has the same number. -1 is missing."""
    return (patient >= 0) & (np.bincount(patient + 1)[patient + 1] > 1)
