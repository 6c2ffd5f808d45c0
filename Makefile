PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

# The folder's name reaches the demo through the environment, so neither make nor a shell reads it.
unexport SOURCE
export DEMO_SOURCE := $(value SOURCE)

.PHONY: help setup demo test test-all lint bench

help:
	@echo "make setup     build .venv, with every extra"
	@echo "make demo      preserve a sample, or SOURCE=some/folder, and get it back"
	@echo "make test      run the quick tests, which need only Python"
	@echo "make test-all  run every test; TESTS='-m slow' leaves out the quick ones"
	@echo "make lint      run ruff, mypy and import-linter"
	@echo "make bench     run the benchmarks; BENCH='import --scale 0.1' chooses and shrinks them"

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(BIN)/python -m pip --version >/dev/null 2>&1 || sh scripts/make-venv.sh "$(PYTHON)" .venv
	@echo "Installing into .venv"
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--constraint constraints.txt --editable ".[7z,dev,formats,validate]"
	@touch $@

demo: setup
	@$(BIN)/python scripts/demo.py $${DEMO_SOURCE:+"--source=$$DEMO_SOURCE"}

test: setup
	$(BIN)/pytest -n auto --dist worksteal -m "not slow" $(TESTS)

test-all: setup
	$(BIN)/pytest -n auto --dist worksteal $(TESTS)

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup benchmarks/node_modules/.installed
	$(BIN)/python -m benchmarks $(BENCH)

# A lock file would record download addresses, so package.json pins every package instead.
benchmarks/node_modules/.installed: benchmarks/package.json
	cd benchmarks && npm install --no-package-lock --ignore-scripts --no-audit --no-fund
	@touch $@
