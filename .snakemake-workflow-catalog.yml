# For the Snakemake workflow catalog, which also shows config/README.md.
usage:
  # The rules import the package, so Snakemake runs in the environment of environment.yml.
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
