PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCE := __init__.py __main__.py protocols agents scenarios sim

.PHONY: run play test check bench docs gallery

run: $(VENV)/installed
	$(BIN)/cakesim run telescope --out runs/telescope --overwrite
	@$(BIN)/cakesim plot runs/telescope --overwrite
	@$(BIN)/cakesim report runs/telescope --overwrite

play: $(VENV)/installed-play
	$(BIN)/cakesim play

# There is a worker for each core already, so threads for linear algebra would only get in the way.
test: $(VENV)/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

# The checkers cannot see an editable install, so they are shown the source under its import name.
check: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(VENV)/source/cakesim && mkdir -p $(VENV)/source/cakesim
	cp -Rp $(SOURCE) $(VENV)/source/cakesim
	cd $(VENV)/source && ../bin/lint-imports "$(CURDIR)/pyproject.toml" --no-cache --no-logo
	cd $(VENV)/source && ../bin/mypy --config-file "$(CURDIR)/pyproject.toml" cakesim

bench: $(VENV)/installed-bench
	$(BIN)/python benchmarks/run.py $(ONLY)

# A warning, such as one about a broken link, fails the build.
docs: $(VENV)/installed-docs
	PYTHONPATH=docs $(BIN)/python -m tooling.generate
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs docs/_build/html
	@echo "Open docs/_build/html/index.html"

gallery: $(VENV)/installed-dev
	PYTHONPATH=docs:tests $(BIN)/python -m tooling.gallery

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
