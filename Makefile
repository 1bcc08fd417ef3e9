PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := -p cakesim.protocols -p cakesim.agents -p cakesim.scenarios -p cakesim.sim

.PHONY: run test check bench gallery

run: $(VENV)/installed
	$(BIN)/cakesim run telescope --out runs/telescope --overwrite
	@$(BIN)/cakesim plot runs/telescope --overwrite
	@$(BIN)/cakesim report runs/telescope --overwrite

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto

# mypy cannot see an editable install, so it is shown the checkout under its import name.
check: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p $(VENV)/typing && ln -sfn "$(CURDIR)" $(VENV)/typing/cakesim
	cd $(VENV)/typing && MYPYPATH=. ../bin/mypy --config-file cakesim/pyproject.toml $(PACKAGES)

bench: $(VENV)/installed-bench
	$(BIN)/python benchmarks/run.py $(ONLY)

gallery: $(VENV)/installed-dev
	$(BIN)/python docs/gallery.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
