PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
UV_PIP := VIRTUAL_ENV=$(LOWEST) $(BIN)/uv pip
WORKERS := --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: install demo docs lint test test-lowest clean

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/branchlab run quickstart
	$(BIN)/branchlab run tdtsp-quickstart

docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: install
	$(MAKE) --jobs 2 --output-sync lint docs
	$(BIN)/pytest -q $(WORKERS)

# The tests on the lowest versions that pyproject.toml allows. The test tools have no floors.
test-lowest: install
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(UV_PIP) install --quiet --resolution lowest-direct --requirement pyproject.toml --extra all
	$(UV_PIP) freeze > $(LOWEST)/floors.txt
	$(UV_PIP) install --quiet --constraint $(LOWEST)/floors.txt --editable ".[test]"
	$(LOWEST)/bin/pytest -q $(WORKERS)

clean:
	rm -rf $(VENV) $(LOWEST) runs dist site
