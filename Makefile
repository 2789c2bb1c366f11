PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal
MAIN_JOB := tests/product/test_main_job.py

.PHONY: setup setup-bench demo test test-product test-hardship test-postgresql lint pin

setup: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q analysis labeling seizureweb
	touch $@

setup-bench: setup
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-bench.txt

demo: setup
	$(BIN)/seizureweb demo --port $(PORT)

test: setup
	$(PYTEST) $(MAIN_JOB) tests/analysis tests/web

# Real commands, servers and browsers, and the wheel.
test-product: setup
	$(PYTEST) --ignore $(MAIN_JOB) tests/product tests/services

# Killed processes, a full disk, generated requests and upgrades.
test-hardship: setup
	$(PYTEST) tests/hardship

# The tests of pages, API and jobs once more, on a throwaway PostgreSQL server.
test-postgresql: setup
	TEST_DATABASE=postgresql $(PYTEST) tests/web

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	SEIZUREWEB_DATA_DIR=build/lint $(BIN)/seizureweb makemigrations --check --dry-run

# Resolves pyproject.toml afresh, in an environment of its own.
pin:
	$(PYTHON) -m venv --clear build/pin
	build/pin/bin/pip install --quiet ".[dev]"
	echo "# Every package that 'make setup' installs, pinned. 'make pin' rewrites it." > requirements.txt
	build/pin/bin/pip freeze --exclude seizureweb >> requirements.txt
