"""The commit of a checkout. The wheel's build hook runs this file too, so it stands alone."""

import subprocess
from pathlib import Path

# Written into a wheel, which has no repository to ask.
BUILD_RECORD = "revision.json"

_PRODUCT = ("src", "workflow", "config", "profiles", "Snakefile", "pyproject.toml")


def git_revision(checkout: Path) -> dict[str, str | bool | None]:
    """The commit, and whether the product differs from it. Both are None if git cannot say."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(checkout), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    unknown: dict[str, str | bool | None] = {"commit": None, "dirty": None}
    # Without this, git would answer for whichever repository lies above an unpacked archive.
    if not (checkout / ".git").exists():
        return unknown
    try:
        changes = git("status", "--porcelain", "--", *_PRODUCT)
        return {"commit": git("rev-parse", "HEAD"), "dirty": bool(changes)}
    except (OSError, subprocess.CalledProcessError):
        return unknown
