# Every target first builds .venv from the pinned versions. It needs Python 3.11 or later, with pip.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY := .venv/installed

PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup \
	--no-loadscope-reorder

.PHONY: run long test test-all coverage lint docs benchmark setup compile

run: $(READY)  # the study that config/config.yaml describes
	$(BIN)/snakemake --cores all

long: $(READY)  # the same with finer sweeps, in results/<name>-long/
	$(BIN)/snakemake --cores all long

test: compile  # the quick tests, on every core
	$(PYTEST) -m "not slow"

test-all: test  # and then the accuracy sweeps, the real networks and the long searches
	$(PYTEST) -m slow

coverage: compile  # all tests, with the lines that none of them runs
	$(PYTEST) --cov

compile: $(READY)
	$(BIN)/python tests/compile_kernels.py

docs: $(READY)  # the tables of keys in docs/, from the models that read the files
	$(BIN)/python docs/key_tables.py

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
