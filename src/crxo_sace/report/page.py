"""Writing sections out as report.html, with each table and figure also in a file of its own."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from crxo_sace.report.blocks import KEY, STATUS_WORDS, Cover, Picture, Section, blocks_of
from crxo_sace.report.figures import canvas
from crxo_sace.report.table import Table, note_mark, write_csv


@dataclass(frozen=True)
class _Drawn:
    """A figure as data URIs. As an image, an SVG can run no script and load nothing."""

    wide: str
    for_phone: str


def write_page(cover: Cover, sections: Sequence[Section], out: Path) -> list[Path]:
    """Write report.html, tables/ and figures/ into `out`, and list the files."""
    tables, pictures = blocks_of(sections, Table), blocks_of(sections, Picture)
    for folder in ("tables", "figures"):
        (out / folder).mkdir(parents=True, exist_ok=True)

    written = [out / "tables" / f"{table.name}.csv" for table in tables]
    for table, path in zip(tables, written, strict=True):
        write_csv(table, path, simulated=bool(cover.notice), blind=cover.blind)

    drawn = {}
    with canvas.house_style():
        for picture in pictures:
            figure = _draw(picture, canvas.PAGE_WIDTH, cover.mark)
            wide, for_phone = canvas.as_svg(figure, picture.title, picture.alt), b""
            for suffix, content in (("svg", wide), ("png", canvas.as_png(figure))):
                written.append(out / "figures" / f"{picture.name}.{suffix}")
                written[-1].write_bytes(content)
            if picture.reflows:
                figure = _draw(picture, canvas.PHONE_WIDTH, cover.mark)
                for_phone = canvas.as_svg(figure, picture.title, picture.alt)
            drawn[picture.name] = _Drawn(_data_uri(wide), _data_uri(for_phone))

    page = _environment().get_template("page.html").render(
        cover=cover,
        sections=sections,
        drawn=drawn,
        table_numbers={table.name: number for number, table in enumerate(tables, 1)},
        figure_numbers={picture.name: number for number, picture in enumerate(pictures, 1)},
    )  # fmt: skip
    (out / "report.html").write_text(page, encoding="utf-8", newline="\n")
    return [out / "report.html", *written]


def _draw(picture: Picture, width: float, mark: str) -> Figure:
    figure = picture.draw(width)
    canvas.add_missing_font(figure)
    if mark:
        canvas.add_mark(figure, mark)
    return figure


def _data_uri(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}" if svg else ""


def _keys_as_code(message: str) -> Markup:
    return Markup(KEY.sub(r"<code>\1</code>", str(escape(message))))


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("crxo_sace.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["keys_as_code"] = _keys_as_code
    environment.filters["letter"] = note_mark
    environment.globals["status_words"] = STATUS_WORDS
    return environment
