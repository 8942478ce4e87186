"""Hashes of the source that a step runs. Snakemake does not see edits to imported modules."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from crxo_sace.audit.checksum import file_checksum, text_checksum
from crxo_sace.bundle import PACKAGE, ROOT

_IMPORT = re.compile(r"[\n:;][ \t]*(?:from\b *(\.*) *([\w.]*) +)?import\b *(\([^)]*\)|[^\n;]*)")
_COMMENT = re.compile(r"#.*")
_NOT_RUN = re.compile(r"\nif TYPE_CHECKING:(?:\n+ .*)*")


def source_hash(*modules: str) -> str:
    """A hash of these modules, of all that they import from the package, and of its data files."""
    return _hash(PACKAGE, source_files(*modules))


def package_hash() -> str:
    """A hash of the whole package and its rules, the same in a checkout and in its wheel."""
    code = [*PACKAGE.glob("*.py"), *(path for each in _packages() for path in _files_under(each))]
    rules = [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    return text_checksum(_hash(PACKAGE, code) + _hash(ROOT, rules))


def source_files(*modules: str) -> set[Path]:
    waiting = list(modules)
    found: set[Path] = set()
    while waiting:
        path = _module_files()[waiting.pop()]
        if path not in found:
            found.add(path)
            # The root offers the whole API lazily; following it would tie every step to everything.
            if path != PACKAGE / "__init__.py":
                waiting.extend(imported_modules(path))
    packages = {path.parent for path in found} - {PACKAGE}
    data = {path for each in packages for path in _files_under(each) if path.suffix != ".py"}
    # Importing a module first runs the __init__.py of every package above it.
    above = {each for path in packages for each in path.parents if each.is_relative_to(PACKAGE)}
    return found | data | {each / "__init__.py" for each in {PACKAGE, *above, *packages}}


@cache
def imported_modules(path: Path) -> frozenset[str]:
    """The package's modules that a file imports when it runs, inside functions too."""
    return frozenset(name for name in imported_names(path) if name in _module_files())


def imported_names(path: Path) -> Iterator[str]:
    """Every dotted name that a file imports: for `from a import b`, both `a` and `a.b`.

    By pattern, since every job asks, and parsing takes ten times as long. Text that only looks like
    an import can add a name, which does no harm.
    """
    code = _COMMENT.sub("", "\n" + path.read_text("utf-8-sig", "replace"))
    code = _NOT_RUN.sub("", code).replace("\\\n", " ")
    for dots, module, listed in _IMPORT.findall(code):
        names = [each.split()[0] for each in listed.strip("()").split(",") if each.strip()]
        above = path.relative_to(PACKAGE.parent).parts[: -len(dots)] if dots else ()
        if origin := ".".join([*above, *filter(None, [module])]):
            names = [origin, *(f"{origin}.{name}" for name in names)]
        yield from names


@cache
def _module_files() -> dict[str, Path]:
    files = [path for path in _files_under(PACKAGE) if path.suffix == ".py"]
    names = (".".join(path.parts[len(PACKAGE.parts) - 1 :]).removesuffix(".py") for path in files)
    return {name.removesuffix(".__init__"): path for name, path in zip(names, files, strict=True)}


def _packages() -> list[Path]:
    return [path.parent for path in PACKAGE.glob("*/__init__.py")]


@cache
def _files_under(folder: Path) -> list[Path]:
    files = []
    for path in folder.iterdir():
        if not (path.name.startswith(".") or path.name.endswith("~") or path.name == "__pycache__"):
            files += _files_under(path) if path.is_dir() else [path]
    return files


def _hash(base: Path, files: Iterable[Path]) -> str:
    lines = sorted(f"{path.relative_to(base).as_posix()} {file_checksum(path)}" for path in files)
    return text_checksum("\n".join(lines))
