PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest

# pip compiles nothing. `build_ext` does, and only the kernels that have changed.
INSTALL = KNAPFOLD_KERNELS=python $(@D)/bin/pip install --quiet
BUILD := setup.py --quiet build_ext --inplace
PYTEST = pytest -q -n 2 $(ARGS)

.PHONY: demo test test-checked test-install test-lowest kernels lint bench docs
.NOTPARALLEL:

demo: kernels
	$(BIN)/python examples/demo.py

test: .venv/.test kernels
	$(BIN)/$(PYTEST)

test-checked: .venv/.test kernels
	KNAPFOLD_KERNELS=checked $(BIN)/python $(BUILD)
	KNAPFOLD_KERNELS=checked $(BIN)/$(PYTEST) --max-worker-restart=0

test-install: .venv/.test
	$(BIN)/pytest -q -m "slow_install or not slow_install" tests/install

test-lowest: $(LOWEST)/.test
	KNAPFOLD_KERNELS= $(LOWEST)/bin/python $(BUILD)
	$(LOWEST)/bin/$(PYTEST)

kernels: .venv/.core
	KNAPFOLD_KERNELS= $(BIN)/python $(BUILD)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench kernels
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv/.docs
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Every extra holds the core, so the core is installed only if none of them has been.
.venv/.core: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[build]"
	$(BIN)/python -m compileall -q src
	touch $@

.venv/.test .venv/.bench .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[build,$*]"
	$(BIN)/python -m compileall -q src
	touch $@ .venv/.core

$(LOWEST)/.test: pyproject.toml tests/install/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/install/lowest.py > $(LOWEST)/constraints.txt
	$(INSTALL) --constraint $(LOWEST)/constraints.txt --editable ".[test]"
	touch $@
