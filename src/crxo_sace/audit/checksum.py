"""SHA-256 checksums, as `sha256sum` prints them."""

import hashlib
from pathlib import Path


def file_checksum(path: Path) -> str | None:
    """The checksum of a file's bytes, or None where there is no file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def text_checksum(text: str) -> str:
    # A file's name need not be valid Unicode.
    return hashlib.sha256(text.encode("utf-8", "surrogateescape")).hexdigest()
