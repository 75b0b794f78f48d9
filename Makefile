PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 RAYON_NUM_THREADS=1

.PHONY: demo test lint docs bench rates mutants reproduce reproduce-quick

demo: $(READY)
	$(BIN)/cvxgranger demo

test: $(READY)
	$(ONE_THREAD) $(BIN)/pytest -q -n 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/mkdocs build --quiet --strict

bench: $(READY) .venv/adelie/.installed
	$(ONE_THREAD) $(BIN)/python -m validation.benchmarks

rates: $(READY)
	$(ONE_THREAD) $(BIN)/python -m validation.rates

reproduce: $(READY)
	$(ONE_THREAD) $(BIN)/python -m validation.reproduce full

reproduce-quick: $(READY)
	$(ONE_THREAD) $(BIN)/python -m validation.reproduce quick

mutants: $(READY)
	$(ONE_THREAD) $(BIN)/python -m validation.mutants

# adelie needs an older NumPy, so it gets an environment of its own.
.venv/adelie/.installed:
	$(PYTHON) -m venv .venv/adelie
	.venv/adelie/bin/python -m pip install --quiet adelie==1.1.52 "numpy<2"
	touch $@

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
