PYTHON ?= python3
CONFIG ?= configs/paper.toml
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test test-slow test-all test-lowest lint bench bench-quick pin

run: .venv/.installed
	$(BIN)/etn-batch run $(CONFIG) $(ARGS)

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist worksteal

test-slow: .venv/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow

test-all: .venv/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m ""

test-lowest: .venv-lowest/.dev
	.venv-lowest/bin/pytest -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.installed
	$(BIN)/python -m benchmarks.summary $(DATA)

bench-quick: .venv/.installed
	$(BIN)/python -m benchmarks.proofs --quick

# Moves every pin to the newest version that pyproject.toml allows.
pin: .venv/.dev
	$(BIN)/python -m uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--upgrade --no-header --no-annotate --quiet --output-file constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "etn-batch needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[dev]'
	@touch $@ .venv/.installed

# The oldest version of each dependency that pyproject.toml allows.
.venv-lowest/.dev: pyproject.toml | .venv/.dev
	$(BIN)/python -m uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/python -m uv pip install --quiet --python .venv-lowest --resolution lowest-direct \
		--editable '.[dev]'
	@touch $@
