PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 RAYON_NUM_THREADS=1

.PHONY: demo test lint bench rates mutants

demo: $(READY)
	$(BIN)/cvxgranger demo

test: $(READY)
	$(ONE_THREAD) $(BIN)/pytest -q -n 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(ONE_THREAD) $(BIN)/python -m validation.benchmarks

rates: $(READY)
	$(ONE_THREAD) $(BIN)/python -m validation.rates

mutants: $(READY)
	$(ONE_THREAD) $(BIN)/python -m validation.mutants

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
