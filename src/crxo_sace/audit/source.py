"""Hashes of the source that a step runs. Snakemake does not see edits to imported modules."""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from crxo_sace.audit.checksum import file_checksum, text_checksum
from crxo_sace.bundle import PACKAGE, ROOT


def source_hash(*modules: str) -> str:
    """A hash of these modules, of all that they import from the package, and of its data files."""
    return _hash(PACKAGE, source_files(*modules))


def package_hash() -> str:
    """A hash of the whole package and its rules, the same in a checkout and in its wheel."""
    code = [*PACKAGE.glob("*.py"), *(path for each in _packages() for path in _files_under(each))]
    rules = [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    return text_checksum(_hash(PACKAGE, code) + _hash(ROOT, rules))


def source_files(*modules: str) -> set[Path]:
    waiting = [_module_file(module) for module in modules]
    found: set[Path] = set()
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            # The root offers the whole API lazily; following it would tie every step to everything.
            if path != PACKAGE / "__init__.py":
                waiting.extend(map(_module_file, imported_modules(path)))
    packages = {path.parent for path in found} - {PACKAGE}
    data = {path for each in packages for path in _files_under(each) if path.suffix != ".py"}
    # Importing a module first runs the __init__.py of every package above it.
    above = {each for path in found for each in path.parents if each.is_relative_to(PACKAGE)}
    return found | data | {each / "__init__.py" for each in above}


@cache
def imported_modules(path: Path) -> frozenset[str]:
    """The package's modules that a file imports when it runs, inside functions too."""
    names = imported_names(path)
    return frozenset(n for n in names if n.split(".")[0] == PACKAGE.name and _is_module(n))


def imported_names(path: Path) -> Iterator[str]:
    """Every dotted name that a file imports: for `from a import b`, both `a` and `a.b`."""
    waiting: list[ast.AST] = [ast.parse(path.read_bytes(), str(path))]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            module = ".".join([*above, *filter(None, [node.module])])
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
            waiting.extend(node.orelse)
        else:
            waiting.extend(n for n in ast.iter_child_nodes(node) if not isinstance(n, ast.expr))


def _module_file(module: str) -> Path:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _is_module(name: str) -> bool:
    return _module_file(name).is_file()


def _packages() -> list[Path]:
    return [path.parent for path in PACKAGE.glob("*/__init__.py")]


def _files_under(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.name.startswith(".") or path.name.endswith("~") or path.name == "__pycache__":
            continue
        yield from _files_under(path) if path.is_dir() else [path]


def _hash(base: Path, files: Iterable[Path]) -> str:
    lines = sorted(f"{path.relative_to(base).as_posix()} {file_checksum(path)}" for path in files)
    return text_checksum("\n".join(lines))
