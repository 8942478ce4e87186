# From the cohort to each estimator's results. Only the configured `estimators` have jobs.


# It only saves time, so it is no part of the record. A chain compiles whatever it finds missing.
rule compile_sampler:
    """Compile the sampler of the paper's model once, while the data are being prepared."""
    output:
        touch(ANALYSIS.compiled_marker),
    log:
        ANALYSIS.compiled_marker.with_suffix(".log"),
    priority: 4
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        source=ANALYSIS.source("chain"),
        command=ANALYSIS.compile_command,
    shell:
        "exec {params.command:q} >&2 2> {log:q}"


rule starting_variances:
    """Fit the linear and logistic mixed models from which the chains start."""
    input:
        cohort=PRIVATE / "cohort.npz",
    output:
        start=PRIVATE / "starting_variances.json",
        record=RECORDS / "starting_variances.json",
    log:
        LOGS / "starting_variances.log",
    priority: 3
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        source=ANALYSIS.source("starting_variances"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} starting_variances --cohort {input.cohort:q} --start {output.start:q}"
        " --record {output.record:q} --log {log:q} <<< {{}}"


rule chain:
    """Run one chain of the primary fit, or of a sensitivity analysis: `model` and `mcmc`."""
    input:
        cohort=PRIVATE / "cohort.npz",
        start=ANALYSIS.start,
        compiled=ancient(ANALYSIS.compiled),
    output:
        chain=PRIVATE / "chains/{fit}_{chain}.npz",
        record=RECORDS / "chain_{fit}_{chain}.json",
    log:
        LOGS / "chain_{fit}_{chain}.log",
    wildcard_constraints:
        fit="[a-z0-9_]+",
        chain="[1-9][0-9]*",
    priority: ANALYSIS.chain_priority
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        settings=ANALYSIS.chain_settings,
        source=ANALYSIS.source("chain"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} chain --cohort {input.cohort:q} --start {input.start:q}"
        " --chain {output.chain:q}"
        " --record {output.record:q} --log {log:q} <<< {params.settings:q}"


rule weighting:
    """Estimate the effect by weighting the survivors: `weighting`."""
    input:
        cohort=PRIVATE / "cohort.npz",
    output:
        estimates=PRIVATE / "weighting.npz",
        record=RECORDS / "weighting.json",
    log:
        LOGS / "weighting.log",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        settings=ANALYSIS.estimator_settings("weighting"),
        source=ANALYSIS.source("estimate", "weighting"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} estimate --rule weighting"
        " --cohort {input.cohort:q} --estimates {output.estimates:q}"
        " --record {output.record:q} --log {log:q} <<< {params.settings:q}"


rule comparator:
    """Fit the survivors' mixed model and the bounds: `bootstrap` and `mcmc.seed`."""
    input:
        cohort=PRIVATE / "cohort.npz",
    output:
        estimates=[PRIVATE / "comparator.npz", PRIVATE / "bounds.npz"],
        record=RECORDS / "comparator.json",
    log:
        LOGS / "comparator.log",
    priority: 1
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        settings=ANALYSIS.estimator_settings("survivor_lmm", "bounds"),
        source=ANALYSIS.source("estimate", "survivor_lmm", "bounds"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} estimate --rule comparator"
        " --cohort {input.cohort:q} --estimates {output.estimates:q}"
        " --record {output.record:q} --log {log:q} <<< {params.settings:q}"


rule estimator:
    """Run any other module of src/crxo_sace/estimators/."""
    input:
        cohort=PRIVATE / "cohort.npz",
    output:
        estimates=PRIVATE / "estimator_{estimator}.npz",
        record=RECORDS / "estimator_{estimator}.json",
    log:
        LOGS / "estimator_{estimator}.log",
    wildcard_constraints:
        estimator=r"\w+",
    conda:
        "../envs/crxo-sace.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        settings=ANALYSIS.estimator_settings("{estimator}"),
        source=ANALYSIS.source("estimate", "{estimator}"),
        step=ANALYSIS.step,
    shell:
        "exec {params.step:q} estimate --rule estimator"
        " --cohort {input.cohort:q} --estimates {output.estimates:q}"
        " --record {output.record:q} --log {log:q} <<< {params.settings:q}"
