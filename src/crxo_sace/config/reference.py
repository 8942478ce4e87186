"""The configuration's reference table and JSON schema, both generated from the models.

`python -m crxo_sace.config.reference` in a checkout brings the two files up to date.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crxo_sace.config.schema import Config

PAGE = Path("docs/configuration.md")
SCHEMA = Path("workflow/schemas/config.schema.json")

_HEADING = "## Every key\n"
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"integer": "whole number", "boolean": "`true`, `false`", "string": "text"}


def schema_text() -> str:
    """For editors, which read YAML with its own typing, and so see `variant: 1` as a number."""
    schema = Config.model_json_schema()
    variant = schema["$defs"]["Model"]["properties"]["variant"]
    variant["enum"] += [int(name) for name in variant["enum"] if name.isdigit()]
    del variant["type"]
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | schema, indent=1, ensure_ascii=False) + "\n"


def page_text(page: str) -> str:
    """The page with its last section written afresh."""
    schema = Config.model_json_schema()
    header = ["| Key | Takes | Default | Meaning |", "| --- | --- | --- | --- |"]
    rows = _rows(schema, schema["$defs"], "")
    return page.partition(_HEADING)[0] + "\n".join([_HEADING, *header, *rows]) + "\n"


def _rows(
    section: dict[str, Any], sections: dict[str, Any], prefix: str, optional: bool = False
) -> Iterator[str]:
    required = f"required with `{prefix.rstrip('.')}`" if optional else "required"
    keys = section["properties"]
    for name in sorted(keys, key=lambda name: name not in section.get("required", ())):
        key = keys[name]
        if reference := key.get("anyOf", [key])[0].get("$ref"):
            inner = sections[reference.rpartition("/")[2]]
            yield from _rows(inner, sections, f"{prefix}{name}.", optional or "anyOf" in key)
            continue
        default = required if name in section.get("required", ()) else _default(key)
        yield f"| `{prefix}{name}` | {_takes(key)} | {default} | {key['description']} |"


def _default(key: dict[str, Any]) -> str:
    value = key.get("default")
    return "" if value in (None, "", []) else f"`{json.dumps(value)}`".replace('"', "")


def _takes(key: dict[str, Any]) -> str:
    if "anyOf" in key:
        return _takes(key["anyOf"][0])
    if "enum" in key:
        return ", ".join(f"`{choice}`" for choice in key["enum"])
    if key["type"] == "array":
        return f"list: {_takes(key['items'])}"
    if key["type"] == "object":
        names = key.get("propertyNames", {})
        return f"mapping from {_takes(names)}" if "enum" in names else "mapping"
    bounds = [f"{sign} {key[bound]}" for bound, sign in _BOUNDS.items() if bound in key]
    return f"{_TYPES.get(key['type'], key['type'])} {', '.join(bounds)}".strip()


if __name__ == "__main__":
    PAGE.write_text(page_text(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    SCHEMA.write_text(schema_text(), encoding="utf-8")
