PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint docs examples benchmark deployed pythons

run: $(VENV)/installed
	$(BIN)/distinv -m sweep=methods
	$(BIN)/distinv section well.positions=150

# Compiled once for the tests' many processes. In the folders' own order, the slow files come first.
test: $(VENV)/installed
	$(BIN)/python -m compileall -q distinv
	$(BIN)/python tests/compile_solvers.py
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/shellcheck .ci/run deploy/slurm.sbatch
	$(BIN)/hadolint deploy/Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec deploy/compose.yaml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

docs: $(VENV)/installed
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

examples: $(VENV)/installed
	$(BIN)/python docs/run_examples.py docs/tutorial-*.md docs/your-models.md docs/localisation.md

benchmark: $(VENV)/installed
	$(BIN)/python -m benchmarks

deployed: $(VENV)/installed
	$(BIN)/python -m benchmarks.deployed

# The tests on the other versions of Python, each in an environment of its own.
PYTHONS ?= python3.12 python3.13
pythons:
	for python in $(PYTHONS); do \
		venv=.venv-$$(basename $$python); \
		$(MAKE) test PYTHON=$$python VENV=$$venv || exit; \
	done

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
