"""Writing sections out as a Word document, with tables that can be edited."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import assert_never

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Inches, Length, Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from crxo_sace.report import blocks
from crxo_sace.report.blocks import STATUS_WORDS, Block, Cover, Section
from crxo_sace.report.figures.canvas import PAGE_WIDTH
from crxo_sace.report.table import Table, note_mark

_INK, _GREY = "1F2933", "55616C"
_TINTS = {"pass": "E9F5F0", "warn": "FDF4E0", "fail": "FCEBE4"}
# By name: the size in points, the space before and after, and the colour.
_STYLES = {
    "Normal": (10, 0, 6, _INK),
    "Title": (20, 0, 6, _INK),
    "Heading 1": (15, 20, 6, _INK),
    "Heading 2": (11, 12, 4, _INK),
    "Caption": (9, 8, 4, _INK),
    "Lead": (13, 0, 8, _INK),
    "Aside": (8.5, 3, 6, _GREY),
    "Callout": (9.5, 6, 6, _INK),
    "Listing": (7.5, 0, 6, _INK),
    "TableText": (8.5, 1, 1, _INK),
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TALLEST_PICTURE = 8.6  # inches, which leaves space on the page for a caption
_SHORT_TABLE = 16  # rows, which are kept on one page


def write_document(cover: Cover, sections: Sequence[Section], figures: Path, path: Path) -> None:
    """`figures` holds each picture as PNG. The same arguments give the same bytes."""
    writer = _Writer(_new_document(cover), figures, cover.mark)
    writer.paragraph(cover.kicker, "Aside")
    writer.paragraph(cover.title, "Title")
    writer.paragraph(cover.subtitle)
    for mark, meaning in cover.notices.items():
        writer.callout("warn", f"{mark}.", meaning)
    for section in sections:
        writer.paragraph(section.title, "Heading 1")
        for block in section.blocks:
            writer.write(block)

    dated = io.BytesIO()
    writer.document.save(dated)
    # python-docx stamps each member of the archive with the time; a bare ZipInfo has none.
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(path, "w") as archive:
        for name in source.namelist():
            archive.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)


def _xml(tag: str, attributes: str = "", children: str = "") -> BaseOxmlElement:
    """Markup for which python-docx has no method. No user's text goes in."""
    return parse_xml(f"<w:{tag} {nsdecls('w')} {attributes}>{children}</w:{tag}>")


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _new_document(cover: Cover) -> Document:
    document = docx.Document()
    properties = document.core_properties
    properties.title, properties.author, properties.comments = _legal(cover.title)[:255], "", ""
    for name, (size, before, after, colour) in _STYLES.items():
        if name not in document.styles:
            added = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            added.base_style = document.styles["Normal"]
        font, spacing = document.styles[name].font, document.styles[name].paragraph_format
        # The template's headings name a theme's font, which would win.
        document.styles[name].element.get_or_add_rPr().get_or_add_rFonts().attrib.clear()
        font.name = "Courier New" if name == "Listing" else "Arial"
        font.size, font.color.rgb = Pt(size), RGBColor.from_string(colour)
        spacing.space_before, spacing.space_after = Pt(before), Pt(after)
        spacing.line_spacing = 1.05

    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Inches((page.page_width.inches - PAGE_WIDTH) / 2)
    page.top_margin = page.bottom_margin = Mm(20)
    header, footer = page.header.paragraphs[0], page.footer.paragraphs[0]
    header.alignment = footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    header.add_run(cover.mark).bold = True
    footer._p.append(_xml("fldSimple", 'w:instr="PAGE"', "<w:r><w:t>1</w:t></w:r>"))
    return document


class _Writer:
    def __init__(self, document: Document, figures: Path, mark: str) -> None:
        self.document, self.figures, self.mark = document, figures, mark
        self.numbers: Counter[str] = Counter()

    def write(self, block: Block) -> None:
        match block:
            case blocks.Paragraph():
                style = {"lead": "Lead", "aside": "Aside"}.get(block.style, "Normal")
                self.paragraph(block.text, style, has_keys=block.style == "message")
            case blocks.Heading():
                status = f" ({STATUS_WORDS[block.status].lower()})" if block.status else ""
                self.paragraph(block.text + status, "Heading 2")
            case blocks.Callout():
                self.callout(block.status, block.title, block.text)
            case blocks.Verdict():
                lines = [
                    f"{estimator}. "
                    + "; ".join(f"{each.text}: {STATUS_WORDS[each.status].lower()}" for each in own)
                    for estimator, own in block.checks.items()
                ]
                self.callout(block.status, block.title, "\n".join([block.text, *lines]))
            case blocks.Definitions():
                for term, meaning in block.entries:
                    self.paragraph(meaning, opening=f"{term}.")
            case blocks.References():
                for number, entry in enumerate(block.entries, 1):
                    self.paragraph(f"{number}. {entry}", "Aside")
            case blocks.Listing():
                self.paragraph(block.title, "Heading 2")
                self.paragraph(block.text.rstrip(), "Listing")
            case blocks.Picture():
                self.picture(block)
            case Table():
                self.table(block)
            case _:
                assert_never(block)

    def paragraph(
        self, text: str, style: str = "Normal", opening: str = "", has_keys: bool = False
    ) -> WordParagraph:
        """`opening` is set in bold, and configuration keys in a typewriter's face."""
        paragraph = self.document.add_paragraph()
        # `Paragraph.style` searches every style at each call, which takes seconds over a report.
        paragraph._p.style = style.replace(" ", "")
        if opening:
            paragraph.add_run(_legal(f"{opening} ")).bold = True
        for index, part in enumerate(blocks.KEY.split(text) if has_keys else [text]):
            run = paragraph.add_run(_legal(part))
            if index % 2:
                run.font.name = "Courier New"
        return paragraph

    def callout(self, status: str, title: str, text: str) -> None:
        paragraph = self.paragraph(text, "Callout", title, has_keys=True)
        paragraph.paragraph_format.keep_together = True
        shade = _xml("shd", f'w:val="clear" w:color="auto" w:fill="{_TINTS[status]}"')
        paragraph._p.get_or_add_pPr().append(shade)

    def numbered(self, kind: str, title: str) -> str:
        self.numbers[kind] += 1
        mark = f" ({self.mark.lower()})" if self.mark else ""
        return f"{kind} {self.numbers[kind]}. {title}{mark}."

    def picture(self, picture: blocks.Picture) -> None:
        paragraph = self.paragraph("")
        paragraph.paragraph_format.keep_with_next = True
        shape = paragraph.add_run().add_picture(str(self.figures / f"{picture.name}.png"))
        scale = min(PAGE_WIDTH / shape.width.inches, _TALLEST_PICTURE / shape.height.inches)
        shape.width = Inches(scale * shape.width.inches)
        shape.height = Inches(scale * shape.height.inches)
        shape._inline.attrib.update({"distL": "0", "distR": "0"})  # or LibreOffice indents it
        shape._inline.docPr.set("descr", _legal(picture.alt))
        self.paragraph(picture.caption, "Aside", self.numbered("Figure", picture.title))

    def table(self, table: Table) -> None:
        caption = self.paragraph(self.numbered("Table", table.title), "Caption")
        caption.paragraph_format.keep_with_next = True
        shown = [index for index, column in enumerate(table.columns) if column.heading]
        grid = self.document.add_table(0, len(shown))
        grid.autofit = False
        widths = [Inches(width) for width in _widths(table, shown)]
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = width
        columns = [
            partial(_cell, [width], right=table.columns[index].numeric)
            for index, width in zip(shown, widths, strict=True)
        ]

        def add_row(cells: Iterable[BaseOxmlElement], settings: str = "") -> None:
            grid._tbl.append(_xml("tr", children=f"<w:trPr><w:cantSplit/>{settings}</w:trPr>"))
            grid._tbl[-1].extend(cells)

        headings = [
            cell(table.columns[index].heading, bold=True, rules=("top", "bottom"))
            for cell, index in zip(columns, shown, strict=True)
        ]
        add_row(headings, "<w:tblHeader/>")
        group, rows = "", table.shown_rows
        for number, row in enumerate(rows, 1):
            if row.group and row.group != group:
                add_row([_cell(widths, row.group, bold=True)])
            group, rules = row.group, ("bottom",) * (number == len(rows))
            cells = [
                cell(own.text, bold=own.flagged, stays=len(rows) <= _SHORT_TABLE, rules=rules)
                for cell, own in zip(columns, (row.cells[index] for index in shown), strict=True)
            ]
            add_row(cells)
            if row.note:
                paragraph = WordParagraph(cells[0][-1], grid)
                paragraph.add_run(note_mark(table.notes.index(row.note))).font.superscript = True
        notes = [f"{note_mark(index)}. {note}" for index, note in enumerate(table.notes)]
        self.paragraph("\n".join(filter(None, [table.full_legend, *notes])), "Aside")


def _cell(
    widths: Sequence[Length],
    text: str,
    *,
    bold: bool,
    right: bool = False,
    stays: bool = True,
    rules: Sequence[str] = (),
) -> BaseOxmlElement:
    """A cell across columns of these widths. One that `stays` is on the page of the next row.

    As markup, because python-docx's methods take several times as long.
    """
    box = f'<w:tcW w:type="dxa" w:w="{sum(width.twips for width in widths)}"/>'
    box += f'<w:gridSpan w:val="{len(widths)}"/>' * (len(widths) > 1)
    lines = "".join(f'<w:{side} w:val="single" w:sz="6" w:color="{_INK}"/>' for side in rules)
    box += f"<w:tcBorders>{lines}</w:tcBorders>" * bool(rules)
    style = '<w:pStyle w:val="TableText"/>' + "<w:keepNext/>" * stays
    style += '<w:jc w:val="right"/>' * right
    paragraph = f"<w:pPr>{style}</w:pPr><w:r>{'<w:rPr><w:b/></w:rPr>' * bold}</w:r>"
    cell = _xml("tc", children=f"<w:tcPr>{box}</w:tcPr><w:p>{paragraph}</w:p>")
    cell[-1][-1].text = _legal(text)
    return cell


def _widths(table: Table, shown: Sequence[int]) -> list[float]:
    """Inches for each column, in proportion to its longest entry. Long text wraps."""
    lengths = []
    for index in shown:
        longest = max((len(row.cells[index].text) for row in table.shown_rows), default=0)
        words = table.columns[index].heading.split()
        lengths.append(3 + min(max(longest, *map(len, words), len(" ".join(words)) // 2), 34))
    return [PAGE_WIDTH * length / sum(lengths) for length in lengths]
