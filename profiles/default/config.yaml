# Snakemake reads this profile unasked, and looks for it only here, beside the Snakefile.

# The same command resumes a killed run. Snakemake's lock would outlive the kill, so an analysis
# holds its own, which the operating system releases.
rerun-incomplete: true
nolock: true

# Named here, so that a site's profile cannot leave results stale by trusting file dates alone.
rerun-triggers: [mtime, params, input, code, software-env]

# A file that was touched or copied, but not changed, reruns nothing.
max-checksum-file-size: 2GB

# The jobs are alike, so there is nothing for the default scheduler's solver to find.
scheduler: greedy
