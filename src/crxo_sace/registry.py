"""A folder as a registry: adding a module to it is all that registering takes."""

import pkgutil
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import TypeVar

Member = TypeVar("Member")


class Registry(Mapping[str, Member]):
    """A package's modules by name, each imported on first use. A leading `_` marks a helper."""

    def __init__(self, package: str, file: str) -> None:
        found = pkgutil.iter_modules([str(Path(file).parent)])
        self.modules = {m.name: f"{package}.{m.name}" for m in found if not m.name.startswith("_")}

    def __getitem__(self, name: str) -> Member:
        return import_module(self.modules[name])  # type: ignore[return-value]

    def __iter__(self) -> Iterator[str]:
        return iter(self.modules)

    def __len__(self) -> int:
        return len(self.modules)
