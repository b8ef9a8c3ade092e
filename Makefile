PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder
# The tests start many processes. Where Python may not write bytecode, each would compile the source again.
COMPILE := $(BIN)/python -m compileall -q mse_core pages

.PHONY: run test quick mutate regression lint bench load calibrate translations

run: .venv/product
	$(BIN)/python app.py $(ARGS)

test: .venv/development
	sh .ci/install-chromium $(BIN)/python
	$(COMPILE)
	$(PYTEST) $(ARGS)

quick: .venv/development
	$(COMPILE)
	$(PYTEST) --ignore tests/browser -m "not slow" $(ARGS)

mutate: .venv/mutation
	$(BIN)/python -m mutation $(ARGS)

regression: .venv/development
	$(BIN)/python -m benchmarks.regression $(ARGS)

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/development
	sh .ci/install-chromium $(BIN)/python
	$(BIN)/python -m benchmarks $(ARGS)

load: .venv/development
	$(BIN)/python -m benchmarks.load $(ARGS)

calibrate: .venv/product
	$(BIN)/python -m calibration $(ARGS)

translations: .venv/product
	$(BIN)/python -m translation $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/product: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

.venv/development: requirements-dev.txt .venv/product
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@

.venv/mutation: requirements-mutation.txt .venv/development
	$(BIN)/python -m pip install --quiet -r requirements-mutation.txt
	touch $@
