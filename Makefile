# Each target sets up what it needs in .venv. Use another Python with: make demo PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable
# pip would compile on one core, the libraries' own tests too. As in pip, a file that does not compile is no error.
COMPILE := $(BIN)/python -m compileall -qq -j0 -x /tests/ .venv/lib || true
IN_PARALLEL := --numprocesses 3 --dist worksteal  # even on two cores, since some tests mostly wait

.PHONY: demo test test-lowest lint bench notebooks

demo: .venv/core.done
	$(BIN)/valuation demo demo

# Many tests start a process, which should find the package compiled. Idle BLAS threads would spin beside the workers.
test: .venv/test.done
	$(BIN)/python -m compileall -q valuation
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(IN_PARALLEL)

# The tests on the lowest versions that pyproject.toml allows, in an environment of their own.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -nE 's/.*"([A-Za-z-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/constraints.txt --editable ".[test]"
	PATH="$(CURDIR)/.venv-lowest/bin:$$PATH" pytest $(IN_PARALLEL) $(ARGS)

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/bench.done
	$(BIN)/python -m benchmarks $(ARGS)

notebooks: .venv/test.done
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python tests/test_notebooks.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "valuation needs Python 3.11 or later.")'
	$(PYTHON) -m venv .venv

.venv/core.done: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@$(COMPILE)
	@touch $@

.venv/%.done: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	@$(COMPILE)
	@touch $@
