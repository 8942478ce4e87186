# From the raw file to the cohort.

if ANALYSIS.generated:

    rule simulate:
        """Generate the PEPTIC-like trial's raw export."""
        input:
            ANALYSIS.prepare,
        output:
            export=PRIVATE / "export.csv",
            truth=PRIVATE / "truth.json",
            record=RECORDS / "simulate.json",
        log:
            LOGS / "simulate.log",
        conda:
            "../envs/crxo-sace.yaml"
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            source=ANALYSIS.source("simulate"),
            step=ANALYSIS.step,
        shell:
            "exec {params.step:q} simulate --export {output.export:q} --truth {output.truth:q}"
            " --record {output.record:q} --log {log:q} <<< {{}}"


rule clean:
    """Read the raw file and any schedule, and apply `recode` and `keep`."""
    input:
        ANALYSIS.prepare,
        data=ANALYSIS.declared_data,
    output:
        cleaned=PRIVATE / "cleaned.csv",
        record=RECORDS / "clean.json",
    log:
        LOGS / "clean.log",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        data=ANALYSIS.data_path,
        schedule=ANALYSIS.schedule_paths,
        data_checksums=ANALYSIS.input_checksums,
        settings=ANALYSIS.cohort_settings(COHORT_KEYS),
        source=ANALYSIS.source("clean"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} clean --data {params.data:q} --schedule {params.schedule:q}"
        " --cleaned {output.cleaned:q} --record {output.record:q} --log {log:q}"
        " <<< {params.settings:q}"


rule cohort:
    """Select the patients, count every exclusion, and check the design."""
    input:
        ANALYSIS.prepare,
        cleaned=PRIVATE / "cleaned.csv",
    output:
        cohort=PRIVATE / "cohort.npz",
        flow=PRIVATE / "flow.json",
        record=RECORDS / "cohort.json",
    log:
        LOGS / "cohort.log",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        settings=ANALYSIS.cohort_settings(COHORT_KEYS),
        source=ANALYSIS.source("cohort"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} cohort --cleaned {input.cleaned:q}"
        " --cohort {output.cohort:q} --flow {output.flow:q}"
        " --record {output.record:q} --log {log:q} <<< {params.settings:q}"
