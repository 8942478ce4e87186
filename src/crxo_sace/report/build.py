"""The report of one analysis, from its summary, its draws and its provenance record alone."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crxo_sace.arrays import Floats
from crxo_sace.report.blocks import Cover, Section, blocks_of
from crxo_sace.report.names import DOCUMENT, WORKBOOK
from crxo_sace.report.page import write_page
from crxo_sace.report.sections.analyses import analyses_section
from crxo_sace.report.sections.answer import answer_section
from crxo_sace.report.sections.checks import checks_section
from crxo_sace.report.sections.estimand import estimand_section
from crxo_sace.report.sections.fitting import fitting_section
from crxo_sace.report.sections.methods import methods_section
from crxo_sace.report.sections.provenance import Json, provenance_section
from crxo_sace.report.sections.results import results_section
from crxo_sace.report.sections.sensitivity import sensitivity_section
from crxo_sace.report.sections.strata import strata_section
from crxo_sace.report.sections.subgroups import subgroups_section
from crxo_sace.report.sections.trial import trial_section
from crxo_sace.report.table import Table
from crxo_sace.report.view import DESIGN_NAMES, View, capitalised
from crxo_sace.report.word import write_document
from crxo_sace.report.workbook import write_workbook
from crxo_sace.results.summary import Summary


def write_report(
    summary: Summary | Mapping[str, Any], draws: Mapping[str, Floats], provenance: Json, out: Path
) -> list[Path]:
    """Write report.html, report.docx, tables/ and figures/ into `out`, and list the files.

    `draws` holds the primary fit's quantities by chain and draw. An empty `provenance` leaves that
    section out. The same arguments give the same bytes.
    """
    view = View(Summary.model_validate(summary))
    cover = _cover(view, provenance.get("analysis", ""))
    sections, out = sections_of(view, draws, provenance), Path(out)
    written = write_page(cover, sections, out)
    write_document(cover, sections, out / "figures", out / DOCUMENT)
    write_workbook(
        blocks_of(sections, Table),
        out / WORKBOOK,
        simulated=view.summary.simulated,
        blind=cover.blind,
    )
    return [*written, out / DOCUMENT, out / WORKBOOK]


def sections_of(view: View, draws: Mapping[str, Floats], provenance: Json) -> list[Section]:
    sections = [
        answer_section(view),
        results_section(view),
        subgroups_section(view),
        analyses_section(view),
        checks_section(view),
        sensitivity_section(view),
        estimand_section(view),
        trial_section(view),
        strata_section(view),
    ]
    if view.bayes:
        sections.append(fitting_section(view, view.bayes, draws))
    sections.append(methods_section(view, provenance))
    if provenance:
        sections.append(provenance_section(provenance))
    return [each for each in sections if each.blocks]


def _cover(view: View, analysis: str) -> Cover:
    summary, notice = view.summary, ""
    if summary.simulated:
        notice = "No patient here is real, and nothing here is evidence about any treatment."
        if summary.truth:
            notice += " The true values are known, and stand beside the estimates."
    title = f"{summary.title} (further analysis: {analysis})" if analysis else summary.title
    return Cover(
        kicker=f"Survivor average causal effect in a {DESIGN_NAMES[summary.design.kind]}",
        title="BLINDED RUN: " * summary.blind + title,
        subtitle=f"{capitalised(view.size)}; {view.active} against {view.control}",
        notice=notice,
        blind=summary.blind,
    )
