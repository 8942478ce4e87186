# Every target first sets up what it needs in .venv, at the versions in requirements.txt.

PYTHON ?= python3
CORES ?= 4
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.txt
# pip leaves an editable package uncompiled. Under PYTHONDONTWRITEBYTECODE every job would pay.
BYTECODE := $(BIN)/python -m compileall -q src
RULES := Snakefile workflow/rules

.PHONY: analysis setup test test-slurm lint format schemas study benchmark ablation stopping robustness calibration planted lock

# The default analysis, into reports/peptic_like/.
analysis: $(VENV)/installed
	$(BIN)/snakemake --cores $(CORES) --quiet rules host

setup: $(VENV)/installed

test: $(VENV)/installed-for-tests
	$(BIN)/pytest --numprocesses auto --maxprocesses $(CORES) --dist worksteal

# Starts and stops its own SLURM, so it needs root.
test-slurm: $(VENV)/installed-for-tests
	$(BIN)/pytest -m slurm

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/snakefmt --check $(RULES)
	$(BIN)/snakemake --lint

format: $(VENV)/installed-for-tests
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/snakefmt $(RULES)

# The files that are generated from the models of the configuration and of the results.
schemas: $(VENV)/installed
	$(BIN)/python -m crxo_sace.config.reference
	$(BIN)/python -m crxo_sace.results.summary > workflow/schemas/summary.schema.json

# The paper's simulation study; takes hours, and resumes.
study: $(VENV)/installed
	$(BIN)/snakemake simulation_study --cores $(CORES)

benchmark: $(VENV)/installed-for-benchmarks
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/weighting_speed.py
	$(BIN)/python benchmarks/plan_speed.py

ablation stopping robustness calibration: $(VENV)/installed
	$(BIN)/python benchmarks/$@.py

# The table of docs/choosing.md; takes over an hour of CPU, and resumes.
planted: $(VENV)/installed
	$(BIN)/python benchmarks/planted.py
	$(BIN)/python benchmarks/planted_table.py

# Keeps the versions that are pinned; `make lock UPGRADE=--upgrade` moves to the newest.
lock: $(VENV)/installed-for-tests
	$(BIN)/uv pip compile pyproject.toml --extra test --extra notebooks --extra slurm \
		--universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		--quiet --output-file requirements.txt $(UPGRADE)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14) and \
		"crxo-sace needs Python 3.11, 3.12 or 3.13. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml requirements.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(BYTECODE)
	touch $@

$(VENV)/installed-for-tests: pyproject.toml requirements.txt | $(BIN)/python
	$(INSTALL) --editable '.[test,notebooks,slurm]'
	$(BYTECODE)
	touch $@ $(VENV)/installed

$(VENV)/installed-for-benchmarks: pyproject.toml requirements.txt | $(BIN)/python
	$(INSTALL) --editable '.[benchmark]'
	$(BYTECODE)
	touch $@ $(VENV)/installed
