# From the fits to the shareable results, which wait in a private folder until all are ready.


rule summarise:
    """Summarise and check every fit."""
    input:
        cohort=PRIVATE / "cohort.npz",
        flow=PRIVATE / "flow.json",
        start=ANALYSIS.start,
        chains=ANALYSIS.chains,
        estimates=ANALYSIS.estimates,
        truth=ANALYSIS.truth,
        analyses=ANALYSIS.further_summaries,
    output:
        summary=ANALYSIS.staged("summarise") / "summary.json",
        draws=ANALYSIS.staged("summarise") / "posterior.nc",
        record=RECORDS / "summarise.json",
    log:
        LOGS / "summarise.log",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        settings=ANALYSIS.whole_settings,
        source=ANALYSIS.source("summarise"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} summarise --cohort {input.cohort:q} --flow {input.flow:q}"
        " --start {input.start:q} --chains {input.chains:q} --estimates {input.estimates:q}"
        " --truth {input.truth:q} --analyses {input.analyses:q}"
        " --summary {output.summary:q} --draws {output.draws:q}"
        " --record {output.record:q} --log {log:q} <<< {params.settings:q}"


rule report:
    """Write the page, its copy for Word, its tables and its figures."""
    input:
        summary=ANALYSIS.staged("summarise") / "summary.json",
        draws=ANALYSIS.staged("summarise") / "posterior.nc",
        records=ANALYSIS.records_before("report"),
    output:
        report=directory(ANALYSIS.staged("report")),
        record=RECORDS / "report.json",
    log:
        LOGS / "report.log",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        settings=ANALYSIS.recorded_settings,
        source=ANALYSIS.source("report"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} report --summary {input.summary:q} --draws {input.draws:q}"
        " --records {input.records:q} --report {output.report:q}"
        " --record {output.record:q} --log {log:q} <<< {params.settings:q}"


rule publish:
    """Put the results in their folder, clear away earlier ones, and write provenance.json."""
    input:
        ANALYSIS.prepare,
        ANALYSIS.unpublished,
        summary=ANALYSIS.staged("summarise") / "summary.json",
        draws=ANALYSIS.staged("summarise") / "posterior.nc",
        report=ANALYSIS.staged("report"),
        records=ANALYSIS.records_before("publish"),
        analyses=ANALYSIS.further_provenance,
    output:
        report=report(
            RESULTS / "report.html",
            caption="../report/report.rst",
            category="Results",
        ),
        document=RESULTS / "report.docx",
        summary=report(
            RESULTS / "summary.json",
            caption="../report/summary.rst",
            category="Results",
        ),
        draws=RESULTS / "posterior.nc",
        provenance=report(
            RESULTS / "provenance.json",
            caption="../report/provenance.rst",
            category="Audit",
        ),
        record=RECORDS / "publish.json",
    log:
        LOGS / "publish.log",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        input_paths=ANALYSIS.input_paths,
        settings=ANALYSIS.recorded_settings,
        source=ANALYSIS.source("publish"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} publish --staged {input.summary:q} {input.draws:q} {input.report:q}"
        " --records {input.records:q} --analyses {input.analyses:q}"
        " --published {output.report:q} {output.summary:q}"
        " {output.draws:q} {output.provenance:q}"
        " --record {output.record:q} --log {log:q} <<< {params.settings:q}"
