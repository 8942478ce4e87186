"""Reading YAML so that every value keeps its text, and every key its line.

YAML's own typing would turn the code `no` into a boolean and `01` into a number. Here only `null`
is interpreted; the schema decides which texts are numbers. Nothing at all is null too, except in a
rule of `recode`, where null discards patients' values and so has to be written out.
"""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from crxo_sace.config.decoding import OR_CP1252
from crxo_sace.config.limits import MAX_CONFIG_BYTES, MAX_CONFIG_VALUES
from crxo_sace.errors import InputError

Location = tuple[str | int, ...]

HOW_TO_START = "For an analysis, `crxo-sace init DATAFILE` drafts one."

_DEEPEST = 20
# A line up to its value, where text pasted from a web page or an email has no-break spaces.
_LAYOUT = re.compile(r"^[ \xa0-]*(\w+:[ \xa0]+)?", re.MULTILINE)


@dataclass
class Document:
    """A YAML file's content, the line of each key, and the keys that it repeats."""

    source: str
    content: object = None
    lines: dict[Location, int] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def place(self, location: Location) -> str:
        """The file, with the line of a key or else of its nearest parent."""
        while location and location not in self.lines:
            location = location[:-1]
        return f"{self.source}, line {self.lines[location]}" if location else self.source


def read_document(path: Path) -> Document:
    document = Document(str(path))
    text = _LAYOUT.sub(lambda layout: layout[0].replace("\xa0", " "), _read_text(path))
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
        lines = " to ".join(map(str, dict.fromkeys(marks)))
        raise InputError(
            f"{path}, line {lines}: not valid YAML ({error.problem}). Indent with spaces, not "
            "tabs, close each bracket, and quote a value that has a colon or starts with a symbol."
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path}: not a YAML file. Give the configuration here.") from None
    if root is None:
        raise InputError(f"{path}: the file is empty. {HOW_TO_START}")
    document.content = _content(root, (), document)
    return document


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the configuration ({error.strerror}). Check the path."
        ) from None
    if len(raw) > MAX_CONFIG_BYTES:
        raise InputError(
            f"{path}: past the limit of {MAX_CONFIG_BYTES:,} bytes for a configuration. "
            "Give the YAML file here, and name the data file in it."
        )
    # Windows PowerShell writes UTF-16 when the output of `init` is redirected to a file.
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    return raw.decode("utf-8-sig", errors=OR_CP1252)


def _content(node: yaml.Node, location: Location, document: Document) -> object:
    if len(location) > _DEEPEST or len(document.lines) > MAX_CONFIG_VALUES:
        raise InputError(
            f"{document.source}: past the limit of {MAX_CONFIG_VALUES:,} values or {_DEEPEST} "
            "levels. Remove aliases that refer to themselves or to one another."
        )
    if isinstance(node, yaml.ScalarNode):
        own = location[2:] if location[:1] == ("analyses",) else location
        is_rule = len(own) == 3 and own[0] == "recode"
        is_null = node.tag == "tag:yaml.org,2002:null" and (node.value or not is_rule)
        return None if is_null else node.value
    if isinstance(node, yaml.SequenceNode):
        items = []
        for index, item in enumerate(node.value):
            document.lines[*location, index] = item.start_mark.line + 1
            items.append(_content(item, (*location, index), document))
        return items
    mapping: dict[str, object] = {}
    for key_node, value_node in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            document.problems.append(
                f"{document.source}, line {line}: a key is a list or a mapping. "
                "Give each value its own entry."
            )
            continue
        key = key_node.value.strip()
        if key in mapping:
            document.problems.append(
                f"{document.source}, line {line}: the key '{key}' is repeated; it is also on line "
                f"{document.lines[*location, key]}. Keep one."
            )
            continue
        document.lines[*location, key] = line
        mapping[key] = _content(value_node, (*location, key), document)
    return mapping
