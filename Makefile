# Needs only Python 3.11 or later. Choose one with `make test PYTHON=python3.13`.
PYTHON ?= python3
BIN := .venv/bin

# The tests start hundreds of interpreters. With this set, each would compile the package's Python afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-long test-versions lint docs tables bench clean

# Status 1 is a verdict, and showing verdicts is the point. Status 2 is a failure to run.
demo: .venv/has-demo
	$(BIN)/isotruth check tensorly.tenalg.proximal:monotonicity_prox --ordinary --fail-fast || [ $$? -eq 1 ]
	$(BIN)/isotruth check scipy || [ $$? -eq 1 ]
	$(BIN)/isotruth check sklearn || [ $$? -eq 1 ]

test: .venv/has-dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

test-slow: .venv/has-dev
	$(BIN)/pytest -q -n 2 -m slow

test-long: .venv/has-dev
	ISOTRUTH_PROFILE=long $(BIN)/pytest -q -n 2

# One configuration, in a new environment: `make test-versions PYTHON=python3.14 DEPENDENCIES=lowest`.
# The lowest versions are those that pyproject.toml admits and that have a wheel for that Python.
# The tests are a subset that takes about a minute. For all that `make test` runs, add TESTS=tests.
DEPENDENCIES ?= newest
RESOLUTION_lowest := lowest-direct
RESOLUTION_newest := highest
TRIAL := .venv/trial
TESTS ?= tests/test_versions.py tests/test_stored_files.py tests/problem tests/estimators tests/plots \
	tests/cli tests/fast/arithmetic/test_fingerprint.py tests/fast/arithmetic/test_compiler.py \
	tests/fast/chain/test_rounded_pava.py tests/fast/test_processes.py tests/reference/kkt \
	tests/oracle/grading/test_verify.py tests/oracle/grading/test_long_chain.py \
	tests/oracle/subjects/test_hook_up.py tests/oracle/subjects/test_languages.py \
	tests/proofs/test_branches.py

test-versions:
	$(if $(RESOLUTION_$(DEPENDENCIES)),,$(error DEPENDENCIES is "$(DEPENDENCIES)": use lowest or newest))
	$(PYTHON) -m venv --clear $(TRIAL)
	$(TRIAL)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(TRIAL)/bin/uv pip install --python $(TRIAL) --resolution $(RESOLUTION_$(DEPENDENCIES)) \
		--only-binary :all: --no-binary isotruth --editable ".[dev]"
	ISOTRUTH_DEPENDENCIES=$(DEPENDENCIES) NUMBA_CACHE_DIR="$(CURDIR)/$(TRIAL)/kernels" \
		$(TRIAL)/bin/pytest -q -n 2 --dist loadfile -m "not slow" $(TESTS)

lint: .venv/has-dev
	mkdir -p .venv/typing && ln -sfn ../.. .venv/typing/isotruth
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# From nothing each time, as links and pictures depend on the source as well as on their pages.
docs: .venv/has-docs
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/site

tables: .venv/has-dev
	$(BIN)/python docs/tables.py
	$(BIN)/python -m isotruth.proofs docs/proofs

bench: .venv/has-dev
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf .venv build *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	PYTHONWARNINGS=ignore $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
