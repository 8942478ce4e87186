"""The figures' shared look, and saving them so that the same input gives the same bytes.

Figures are laid out by hand in inches: matplotlib's layout engines draw everything twice.
"""

import io
import logging
import re
import struct
import textwrap
import unicodedata
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import noto_cjk_sans_jp_regular as cjk
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text
from PIL import Image

PAGE_WIDTH = 6.8
PHONE_WIDTH = 3.7

# Okabe and Ito's colours, which stay distinct under the common colour vision deficiencies. Nothing
# is told by colour alone: markers, lightness or a label repeat it.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILLION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#1F2933"
GREY = "#5F6B76"
RULE = "#C5CCD3"
WASH = "#F1F4F6"
ARM_COLOURS = {"active": BLUE, "control": ORANGE}
ARM_TINTS = {"active": "#DCEBF5", "control": "#FCF1DA"}
CHAIN_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILLION)

SMALL = 8.0
MUTED: dict[str, Any] = {"size": SMALL, "color": GREY}
_NOTICE_HEIGHT = 0.2
_DPI = 300
# Whatever its name says, this font has the characters of Chinese and Korean too.
_CJK_FAMILY = "Noto Sans CJK JP"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "legend.frameon": False,
    "legend.fontsize": SMALL,
    "lines.solid_capstyle": "butt",
    "svg.fonttype": "none",
    "svg.hashsalt": "crxo-sace",
}
_SVG_FONTS = re.compile(r"(<text [^>]*?font-family: )[^;\"]*")


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, so that a user's matplotlibrc changes nothing."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # An SVG keeps a script that neither font has as text, for the browser to draw.
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from")
        yield


def new_figure(width: float, height: float) -> Figure:
    """A figure that is `height` inches high, above a strip kept for `add_mark`."""
    return Figure(figsize=(width, height + _NOTICE_HEIGHT))


def place(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Axes at a position in inches from the figure's top left corner."""
    across, down = figure.get_size_inches()
    return figure.add_axes(
        (left / across, 1 - (top + height) / down, width / across, height / down)
    )


def sheet(figure: Figure) -> Axes:
    """Invisible axes over the whole figure, measured in inches from its top left corner."""
    width, height = figure.get_size_inches()
    axes = place(figure, 0, 0, width, height)
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return axes


def _is_east_asian(character: str) -> bool:
    return unicodedata.east_asian_width(character) in ("W", "F", "H")


def add_missing_font(figure: Figure) -> None:
    """Only to labels that need it: a second font for all would slow every report by a third."""
    labels = [text for legend in figure.legends for text in legend.get_texts()]
    for axes in figure.axes:
        # Not `findobj`, which would lay out every axis's ticks.
        labels += [each for each in axes.get_children() if isinstance(each, Text)]
        labels += [axes.xaxis.label, axes.yaxis.label]
    for label in labels:
        if any(map(_is_east_asian, label.get_text())):
            if _CJK_FAMILY not in fontManager.get_font_names():
                fontManager.addfont(str(cjk.FONT_PATH))
                # It has no bold face, which matplotlib would report.
                logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
            label.set_fontfamily(["DejaVu Sans", _CJK_FAMILY])


def _capacity(text: str, inches: float, size: float) -> int:
    """How many characters like those of `text` fit. An East Asian one is as wide as it is high."""
    wide = sum(map(_is_east_asian, text)) / max(len(text), 1)
    return max(int(inches * 72 / (size * (0.56 + 0.44 * wide))), 2)


def _one_line(text: str) -> str:
    """Control characters are not allowed in XML, so they would break the SVG."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def clipped(text: str, inches: float, size: float = 9) -> str:
    """A label cut to fit a width. The tables keep the whole text."""
    text = _one_line(text)
    while len(text) > _capacity(text, inches, size):
        text = text[: min(len(text) - 2, 500)] + "…"
    return text


def wrapped(text: str, inches: float, size: float = 9, most: int = 3) -> list[str]:
    text = _one_line(text)
    return textwrap.wrap(text, _capacity(text, inches, size), max_lines=most, placeholder="…")


def add_mark(figure: Figure, mark: str) -> None:
    height = figure.get_size_inches()[1]
    figure.text(
        0.995, 0.04 / height, mark, ha="right", va="bottom",
        size=SMALL, weight="bold", color="#8A4B00",
    )  # fmt: skip


def as_svg(figure: Figure, title: str, description: str) -> bytes:
    metadata = {
        "Title": _one_line(title),
        "Description": _one_line(description),
        "Date": None,
        "Creator": None,
    }
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=metadata)
    # Widths were measured in DejaVu Sans, which few readers have; these faces are all narrower.
    fonts = r"\1Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"
    return _SVG_FONTS.sub(fonts, buffer.getvalue()).encode()


def as_png(figure: Figure) -> bytes:
    """Not by `savefig` or Pillow, which take three times as long by trying each filter on a row."""
    figure.set_dpi(_DPI)
    rgba, (width, height) = FigureCanvasAgg(figure).print_to_buffer()
    rgb = Image.frombuffer("RGBA", (width, height), rgba).tobytes("raw", "RGB")
    rows = np.frombuffer(rgb, np.uint8).reshape(height, -1)
    # Each row opens with its filter's number. Filter 2 is the difference from the row above.
    filtered = np.pad(np.diff(rows, axis=0, prepend=np.uint8(0)), [(0, 0), (1, 0)])
    filtered[:, 0] = 2
    per_metre = round(_DPI / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),  # 8-bit RGB
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(filtered.data, level=1),
        b"IEND",
    )
    framed = ((len(each) - 4).to_bytes(4) + each + zlib.crc32(each).to_bytes(4) for each in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
