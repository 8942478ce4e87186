# Simulation studies: the paper's (`simulation_study`) and a user's own (`plan`).
#
# These rules need no others, and read no file until one of the two targets is asked for. Their
# settings are `--config 'study={file: F, out: DIR, published: CSV, so_far: true}'`, all optional.

import sys
from pathlib import Path

from crxo_sace.audit.source import source_hash
from crxo_sace.workflow.invocation import Invocation
from crxo_sace.workflow.study import StudyRun

INVOCATION = Invocation(workflow)
STUDY = StudyRun.from_settings(INVOCATION.study_settings(config))
PAPER, PLAN = STUDY.paper, STUDY.plan


localrules:
    plan,
    simulation_study,
    study_document,


# The targets list the shards too, or a table that exists would hide a shard that does not.
rule plan:
    """Simulate a planned trial: config/plan.yaml, unless `file` is given."""
    input:
        lambda _: PLAN.shard_files,
        PLAN.out / "plan.html",


rule simulation_study:
    """Run the paper's study: config/simulation_study.yaml, unless `file` is given."""
    input:
        lambda _: PAPER.shard_files,
        PAPER.out / "simulation_results.csv",
        [Path("docs") / name for name in STUDY.documents],


rule study_fit:
    """Simulate and fit one shard of one cell's trials."""
    output:
        STUDY.fits / "{kind}/{folder}/{first}-{last}.csv",
    log:
        STUDY.fits / "{kind}/{folder}/{first}-{last}.log",
    wildcard_constraints:
        kind="paper|plan",
        folder="[^/]+",
        first=r"\d+",
        last=r"\d+",
    # Every cell gets its first trials before any gets its later ones.
    priority: lambda wildcards: 1 / int(wildcards.first)
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: STUDY.minutes(wildcards),
    params:
        python=lambda _, output: sys.executable,
        cell=lambda wildcards: STUDY.cell(wildcards).model_dump_json(),
    shell:
        "exec {params.python:q} -P -m crxo_sace.steps.study_fit {params.cell:q}"
        " {wildcards.first} {wildcards.last} {output:q} > {log:q} 2>&1"


rule study_tables:
    """Tabulate the study, and compare it with the published tables if they are given."""
    input:
        shards=lambda _: INVOCATION.hold_study(PAPER),
        published=lambda _: STUDY.published_files(),
    output:
        PAPER.out / "simulation_results.csv",
        PAPER.out / "simulation_comparison.csv",
        report(PAPER.out / "simulation_comparison.png", category="Simulation study"),
        PAPER.out / "simulation_fits.csv",
        PAPER.out / "simulation_settings.json",
    log:
        PAPER.out / "logs/study_tables.log",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        python=lambda _, output: sys.executable,
        settings=lambda _: PAPER.study.model_dump_json(),
        out=lambda _, output: Path(output[0]).parent,
        source=lambda _: source_hash("crxo_sace.steps.study"),
    shell:
        "exec {params.python:q} -P -m crxo_sace.steps.study paper --settings {params.settings:q}"
        " --out {params.out:q} --published {input.published:q} --shards {input.shards:q}"
        " > {log:q} 2>&1"


rule study_document:
    """Copy a result of the shipped study to docs/."""
    input:
        PAPER.out / "{name}",
    output:
        "docs/{name}",
    log:
        PAPER.out / "logs/study_document_{name}.log",
    wildcard_constraints:
        name=r"simulation_results\.csv|simulation_comparison\.png",
    conda:
        "../envs/crxo-sace.yaml"
    shell:
        "cp {input:q} {output:q} 2> {log:q}"


rule plan_report:
    """Tabulate a plan and draw its power curve."""
    input:
        lambda _: INVOCATION.hold_study(PLAN),
    output:
        report(PLAN.out / "plan.html", category="Plan"),
        PLAN.out / "plan.csv",
        PLAN.out / "figures/power.png",
        PLAN.out / "figures/power.svg",
        PLAN.out / "tables/operating_characteristics.csv",
        PLAN.out / "plan_fits.csv",
        PLAN.out / "plan_settings.json",
    log:
        PLAN.out / "logs/plan_report.log",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        python=lambda _, output: sys.executable,
        settings=lambda _: PLAN.study.model_dump_json(),
        out=lambda _, output: Path(output[0]).parent,
        source=lambda _: source_hash("crxo_sace.steps.study"),
    shell:
        "exec {params.python:q} -P -m crxo_sace.steps.study plan --settings {params.settings:q}"
        " --out {params.out:q} --shards {input:q} > {log:q} 2>&1"
