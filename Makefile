PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run demo test lint bench tree

run: $(VENV)/.product
	$(BIN)/striation serve

demo: $(VENV)/.product
	$(BIN)/striation demo

# The kernels are compiled first, so that the test processes do not each compile them.
test: $(VENV)/.tools
	$(BIN)/python -c "from striation.engine import warm_up; warm_up()"
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.tools tree
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	PYTHONPATH=build/tree $(BIN)/lint-imports

# mypy and import-linter find a package by its path, so they get links that spell out the import names.
tree:
	rm -rf build/tree && mkdir -p build/tree/striation
	for marker in */py.typed; do ln -s "../../../$$(dirname $$marker)" build/tree/striation/; done

bench: $(VENV)/.tools
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable .
	touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@ $(VENV)/.product
