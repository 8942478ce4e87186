"""The build hook that puts the workflow, and the commit it came from, into a wheel."""

import json
import runpy
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SHIPPED = ("Snakefile", "config", "profiles")
SHIPPED += tuple(f"workflow/{name}" for name in ("rules", "envs", "report", "profiles"))


class BundleWorkflow(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        root = Path(self.root)
        revision = runpy.run_path(str(root / "src/crxo_sace/audit/revision.py"))
        name = revision["BUILD_RECORD"]
        # A source distribution has the record in place of a repository.
        record = root / name
        if not record.is_file():
            record = Path(self.scratch.name) / name
            record.write_text(json.dumps(revision["git_revision"](root)))
        if self.target_name == "sdist":
            build_data["force_include"][str(record)] = name
            return
        build_data["force_include"][str(record)] = f"crxo_sace/bundled/{name}"
        for shipped in SHIPPED:
            build_data["force_include"][str(root / shipped)] = f"crxo_sace/bundled/{shipped}"

    def finalize(self, version, build_data, artifact_path):
        self.scratch.cleanup()
