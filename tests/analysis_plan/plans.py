"""Small trials under an analysis plan, through the public function and the report."""

from weighting.trials import COLUMNS

import crxo_sace
from crxo_sace.report import build
from crxo_sace.report.blocks import Picture, blocks_of
from crxo_sace.report.table import Table
from crxo_sace.report.view import View
from crxo_sace.results.summary import Summary

SHORT = {"chains": 2, "iterations": 400, "burn_in": 100}


def analyse(frame, columns=None, **keys):
    keys = {"estimators": ["weighting"], "sensitivity": []} | keys
    return crxo_sace.fit(frame, COLUMNS | (columns or {}), **keys)


def summary_of(frame, columns=None, **keys):
    return analyse(frame, columns, **keys).summary


def report_of(summary, draws=None):
    """The tables and the pictures by name, and all the text."""
    sections = build.sections_of(View(Summary.model_validate(summary)), draws or {}, {})
    tables, pictures = (
        {each.name: each for each in blocks_of(sections, kind)} for kind in (Table, Picture)
    )
    return tables, pictures, repr(sections)


def shown(table):
    return [[cell.text for cell in row.cells] for row in table.shown_rows]


def covers(interval, value):
    return interval["lower"] < value < interval["upper"]
