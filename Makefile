PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal
LOWEST_PIP := build/lowest/bin/pip install --quiet --disable-pip-version-check
MAIN_JOB := tests/product/test_main_job.py

.PHONY: setup setup-bench demo test test-product test-hardship test-postgresql test-lowest lint lint-js pin

setup: .venv/installed

.venv/installed: requirements.txt requirements-scorer.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --ignore-requires-python -r requirements-scorer.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q analysis labeling seizureweb
	touch $@

setup-bench: setup
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-bench.txt

demo: setup
	$(BIN)/seizureweb demo --port $(PORT)

test: setup
	$(PYTEST) -m "not exhaustive" $(MAIN_JOB) tests/analysis tests/web

# Real commands, servers and browsers, and the wheel.
test-product: setup
	$(PYTEST) --ignore $(MAIN_JOB) tests/product tests/services

# Killed processes, a full disk, generated requests and upgrades.
test-hardship: setup
	$(PYTEST) tests/hardship
	$(PYTEST) -m exhaustive tests/web

# The tests of pages, API and jobs once more, on a throwaway PostgreSQL server.
test-postgresql: setup
	TEST_DATABASE=postgresql $(PYTEST) tests/web

# The product on exactly the lower bounds of pyproject.toml, in an environment of its own.
test-lowest: setup build/lowest/installed
	$(PYTEST) tests/lowest

build/lowest/installed: pyproject.toml tests/lowest/bounds.py | setup
	$(PYTHON) -m venv --clear build/lowest
	$(BIN)/python tests/lowest/bounds.py > build/lowest/bounds.txt
	$(LOWEST_PIP) -r build/lowest/bounds.txt editables
	$(LOWEST_PIP) --no-deps --no-build-isolation -e .
	touch $@

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	SEIZUREWEB_DATA_DIR=build/lint $(BIN)/seizureweb makemigrations --check --dry-run

# Biome and tsc on static/js, then proof that both can fail. No other target needs Node.
lint-js: setup node_modules/.package-lock.json
	$(BIN)/python .ci/lint_js.py
	$(BIN)/pytest .ci/test_lint_js.py

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund

# Resolves pyproject.toml afresh, in an environment of its own.
pin:
	$(PYTHON) -m venv --clear build/pin
	build/pin/bin/pip install --quiet ".[dev]"
	echo "# Every package that 'make setup' installs, pinned. 'make pin' rewrites it." > requirements.txt
	build/pin/bin/pip freeze --exclude seizureweb >> requirements.txt
