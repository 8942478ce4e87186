"""The provenance record, made readable."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import yaml

from crxo_sace.report.blocks import Block, Definitions, Listing, Paragraph, Picture, Section
from crxo_sace.report.digits import MISSING
from crxo_sace.report.figures.rules import direct_steps, draw_rules
from crxo_sace.report.table import Cell, Column, Row, Table, number_cell, text_cell, text_column
from crxo_sace.report.view import listed

Json = Mapping[str, Any]


def provenance_section(provenance: Json) -> Section:
    configuration = yaml.safe_dump(
        provenance["configuration"], default_flow_style=None, sort_keys=False, allow_unicode=True
    )
    blocks: list[Block] = [
        Paragraph(
            "provenance.json holds this record in full, with the checksums of this page, its "
            "tables and its figures; `crxo-sace verify` checks the folder against it. Checksums "
            "show that the files are as they were recorded. They cannot show that the data are "
            "true, or that nobody rewrote the record along with the files.",
            "message",
        ),
        Definitions(_facts(provenance)),
        _rules_picture(provenance),
        _steps_table(provenance),
        _files_table(provenance),
        _libraries_table(provenance),
        Listing("The resolved configuration", configuration),
    ]
    return Section("provenance", "Provenance", blocks)


def _facts(provenance: Json) -> list[tuple[str, str]]:
    package, platform, source = (provenance[key] for key in ("package", "platform", "input"))
    commit = "Not recorded: the package was not installed from a git repository."
    if package["commit"]:
        changes = {True: ", with uncommitted changes", False: ", with no uncommitted changes"}
        commit = package["commit"] + changes.get(package["dirty"], "")
    data = [("Input", "Cleaned by a rule of the user's own, so not recorded here.")]
    if source:
        size = "" if source["bytes"] is None else f", {source['bytes']:,} bytes"
        data = [
            ("Input", source["name"] + size),
            ("Its SHA-256", source["sha256"]),
        ]
    seed = provenance["configuration"]["mcmc"]["seed"]
    return [
        *data,
        ("Software", f"{package['name']} {package['version']}"),
        ("Commit", commit),
        ("Source hash", package["source_hash"]),
        ("Platform", f"Python {platform['python']}, {platform['system']}, {platform['machine']}"),
        ("Seed", f"{seed}, from which {len(provenance['seeds']):,} independent streams derive"),
        ("Recorded", provenance["created"]),
    ]


def _rules_picture(provenance: Json) -> Picture:
    rules = provenance["rules"]
    jobs = Counter(step["rule"] for step in provenance["steps"])
    links = [
        f"{rule} follows {listed(before)}" for rule, before in direct_steps(rules).items() if before
    ]
    return Picture(
        name="rules",
        title="The graph of rules",
        caption=(
            "A rule may read the files of any rule upstream of it. Numbers count the jobs, which "
            "can run in parallel."
        ),
        alt=f"Graph of the workflow's rules: {'; '.join(links)}.",
        draw=partial(draw_rules, rules, jobs),
    )


def _steps_table(provenance: Json) -> Table:
    steps = defaultdict(list)
    for step in provenance["steps"]:
        steps[step["rule"]].append(step)
    rows = [
        Row(
            [
                text_cell(rule),
                text_cell(", ".join(provenance["rules"].get(rule, ())) or MISSING),
                number_cell(len(jobs)),
                Cell(started := min(job["started"] for job in jobs), (started,)),
                number_cell(sum(job["seconds"] or 0 for job in jobs), 1),
            ]
        )
        for rule, jobs in steps.items()
    ]
    columns = [
        text_column("Rule", "rule"),
        text_column("Reads from", "follows"),
        Column("Jobs", ("jobs",)),
        Column("First started", ("started",)),
        Column("Seconds", ("seconds",)),
    ]
    return Table("steps", "The steps that led to this report", columns, rows)


def _files_table(provenance: Json) -> Table:
    maker = {
        path: step["rule"]
        for step in provenance["steps"]
        for path in (*step["outputs"], step["log"])
    }
    files = sorted(provenance["files"].items(), key=lambda entry: entry[1]["patient_level"])
    rows = [
        Row(
            [
                text_cell(path),
                text_cell(maker.get(path, MISSING)),
                Cell("", (file["bytes"],)),
                Cell((file["sha256"] or "withheld")[:16], (file["sha256"],)),
            ],
            "Patient-level: not to be shared" if file["patient_level"] else "Shareable",
        )
        for path, file in files
    ]
    columns = [
        text_column("File", "file"),
        text_column("Made by", "rule"),
        Column("", ("bytes",)),
        text_column("SHA-256 begins", "sha256"),
    ]
    return Table("files", "Files and their checksums", columns, rows, folded=True)


def _libraries_table(provenance: Json) -> Table:
    rows = [
        Row([text_cell(name), text_cell(version)])
        for name, version in provenance["libraries"].items()
    ]
    columns = [text_column("Library", "library"), text_column("Version", "version")]
    return Table("libraries", "Libraries", columns, rows, folded=True)
