# Every target first builds .venv from the pinned versions. It needs Python 3.11 or later, with pip.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY := .venv/installed

.PHONY: run long test lint benchmark setup

run: $(READY)  # the study that config/config.yaml describes
	$(BIN)/snakemake --cores all

long: $(READY)  # the same with finer sweeps, in results/<name>-long/
	$(BIN)/snakemake --cores all long

test: $(READY)  # on every core, with coverage
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --cov

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(READY)
	$(BIN)/python -m benchmarks

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
		'busband needs Python 3.11 or later; name one with: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@
