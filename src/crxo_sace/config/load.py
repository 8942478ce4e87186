"""From a YAML file or a mapping to a validated configuration, with every mistake named."""

import difflib
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import UnionType
from typing import Annotated, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from crxo_sace.config.analyses import whole_entry
from crxo_sace.config.document import HOW_TO_START, Document, Location, read_document
from crxo_sace.config.schema import Config
from crxo_sace.errors import InputError

Settings = TypeVar("Settings", bound=BaseModel)

_EXPECTED = {
    "model_type": "keys with values, such as {key: value}",
    "dict_type": "keys with values, such as {key: value}",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "one value",
    "path_type": "the path of a file",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "float_parsing": "a number",
    "bool_parsing": "true or false",
}


def load_config(path: Path | str, *, blind: bool = False) -> Config:
    """Read a configuration file. Its `data` is resolved against the file's folder."""
    path = Path(path)
    document = read_document(path)
    if blind:
        document.content = {**_mapping(document), "blind": True}
    return _resolved(_validated(document, Config), path.parent)


def parse_config(
    mapping: Mapping[str, object], base_dir: Path | str = ".", source: str = "configuration"
) -> Config:
    """Validate a configuration that is already in memory. Messages call it `source`."""
    return _resolved(_validated(Document(source, mapping), Config), Path(base_dir))


def read_yaml(path: Path | str) -> dict[str, object]:
    """A YAML file's keys with every value as text, for adding overrides before `parse_config`."""
    document = read_document(Path(path))
    content = _mapping(document)
    document.problems += _empty_replacements(document)
    if document.problems:
        raise InputError(*document.problems)
    return dict(content)


def load_settings(path: Path | str, schema: type[Settings]) -> Settings:
    """Read a YAML file into any closed schema."""
    return _validated(read_document(Path(path)), schema)


def _resolved(config: Config, base_dir: Path) -> Config:
    paths = {key: (base_dir / path.expanduser()).resolve() for key, path in config.inputs.items()}
    analyses = {name: _resolved(each, base_dir) for name, each in config.analyses.items()}
    return config.with_inputs(**paths).model_copy(update={"analyses": analyses})


def _mapping(document: Document) -> Mapping:
    if not isinstance(document.content, Mapping):
        raise InputError(
            f"{document.source}: not a configuration, whose lines read `key: value`. "
            f"Give the YAML file here. {HOW_TO_START}"
        )
    return document.content


def _validated(document: Document, schema: type[Settings]) -> Settings:
    document.problems += _empty_replacements(document)
    content = _without_blanks(_mapping(document), schema)
    if schema is Config and (entries := _entries(content)):
        whole = {n: _without_blanks(whole_entry(content, e), schema) for n, e in entries.items()}
        content["analyses"] = {**content["analyses"], **whole}
    try:
        settings = schema.model_validate(content)
    except ValidationError as error:
        # Every entry of `analyses` would repeat a mistake that it inherits.
        errors = [each for each in error.errors() if each["loc"][:1] != ("analyses",)]
        explained = _explained(errors or error.errors(), schema, document)
        raise InputError(*document.problems, *dict.fromkeys(explained)) from None
    if document.problems:
        raise InputError(*document.problems)
    return settings


def _empty_replacements(document: Document) -> Iterator[str]:
    """YAML reads `{Died, Dead: Y}`, `{U:null}` and `{"<1": 0,5}` as having a key with no value."""
    main = _mapping(document)
    places: dict[Location, Mapping] = {(): main}
    places |= {("analyses", name): entry for name, entry in _entries(main).items()}
    for place, keys in places.items():
        recode = keys.get("recode")
        for column, rules in recode.items() if isinstance(recode, Mapping) else ():
            for old, new in rules.items() if isinstance(rules, Mapping) else ():
                if isinstance(new, str) and not new.strip():
                    location = (*place, "recode", column)
                    yield (
                        f"{document.place((*location, old))}: {'.'.join(map(str, location))}: "
                        f"{old!r} has no replacement. Write each rule as `old: new`, with a space "
                        "after the colon, a point in a decimal number, and null for missing."
                    )


def _entries(content: Mapping) -> dict[str, Mapping]:
    """Those of `analyses` that have keys. Validation objects to any other."""
    analyses = content.get("analyses")
    entries = analyses.items() if isinstance(analyses, Mapping) else ()
    return {name: entry for name, entry in entries if isinstance(entry, Mapping)}


def _section(annotation: object) -> type[BaseModel] | None:
    """The model of a key that is a section, whether or not it may be left out."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return next(filter(None, map(_section, get_args(annotation))), None)
    if get_origin(annotation) or not isinstance(annotation, type):
        return None
    return annotation if issubclass(annotation, BaseModel) else None


def _fields(schema: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in schema.model_fields.items()}


def _without_blanks(content: Mapping, schema: type[BaseModel]) -> dict:
    """A known key with nothing after it counts as absent."""
    kept = {}
    for key, value in content.items():
        known = _fields(schema).get(key)
        if known and value is None and type(None) not in get_args(known.annotation):
            continue
        section = _section(known.annotation) if known else None
        if section and isinstance(value, Mapping):
            value = _without_blanks(value, section)
        kept[key] = value
    return kept


def _explained(
    errors: list[ErrorDetails], schema: type[BaseModel], document: Document
) -> Iterator[str]:
    suggestions = {
        error["loc"]: _nearest_key(error["loc"], schema)
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    for error in errors:
        location = tuple(part for part in error["loc"] if part != "[key]")
        key = _dotted(location)
        if error["type"] == "extra_forbidden":
            nearest = suggestions[location]
            known = ", ".join(_keys_at(location[:-1], schema))
            remedy = f"Did you mean '{nearest}'?" if nearest else f"The keys here are: {known}."
            if ":" in str(location[-1]):
                remedy = (
                    "A colon needs a space after it, and a nested key is written as "
                    "`mcmc: {seed: 2}`, or on a command line as `--config 'mcmc={seed: 2}'`."
                )
            text = f"unknown key '{key}'. {remedy}"
        elif error["type"] == "missing":
            if key in suggestions.values():
                continue
            text = f"'{key}' is required and has no value. Fill it in."
        elif error["type"] == "too_short" and any(
            other["loc"][:-1] == location for other in errors
        ):
            continue
        else:
            text = f"{key}: {_complaint(error)}." if key else f"{_complaint(error)}."
        yield f"{document.place(location)}: {text}"


def _complaint(error: ErrorDetails) -> str:
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ").rstrip(".")
    given = error["input"]
    if given is None or given == "":
        return "the value is empty. Fill it in, in quotes if it is the word null"
    shown = repr(given) if len(repr(given)) <= 60 else f"{repr(given)[:57]}..."
    if error["type"] == "string_type" and isinstance(given, Mapping) and len(given) == 1:
        written = "{}: {}".format(*next(iter(given.items()))).removesuffix(" None")
        return f'{shown} should be one value. If it is a name with a colon, quote it: "{written}"'
    if error["type"] in _EXPECTED:
        return f"{shown} should be {_EXPECTED[error['type']]}"
    message = error["msg"]
    return message.replace("Input", shown, 1) if "Input" in message else f"{message}, not {shown}"


def _dotted(location: Location) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).lstrip(".")


def _keys_at(location: Location, schema: type[BaseModel]) -> list[str]:
    annotation: object = schema
    for part in location:
        section = _section(annotation)
        if section and part in _fields(section):
            annotation = _fields(section)[str(part)].annotation
        else:  # an entry of a list or a mapping
            annotation = next(filter(_section, get_args(annotation)), None)
    section = _section(annotation)
    return list(_fields(section)) if section else []


def _all_keys(schema: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for name, known in _fields(schema).items():
        yield (name,)
        if section := _section(known.annotation):
            yield from ((name, *rest) for rest in _all_keys(section))


def _nearest_key(location: Location, schema: type[BaseModel]) -> str | None:
    """The same key in another section, which is a slip of indentation, or else a similar one."""
    written = str(location[-1]).casefold()
    siblings = _keys_at(location[:-1], schema)
    elsewhere = [key for key in _all_keys(schema) if key[-1] == written]
    if elsewhere and written not in siblings:
        entry = location[:2] if location[0] == "analyses" else ()
        return _dotted((*entry, *min(elsewhere, key=len)))
    close = difflib.get_close_matches(written, siblings, n=1)
    return _dotted((*location[:-1], close[0])) if close else None
