PYTHON ?= python3
BIN := .venv/bin
BASE := .venv/base-installed
INSTALLED := .venv/installed
PIP := $(BIN)/python -m pip install --quiet -c constraints.txt

.PHONY: install demo docs test test-integration test-long test-lowest test-lowest-extras lint weights

install: $(INSTALLED)

# Torch goes first, so that a CPU build is taken where pip has one at hand.
$(BASE): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) torch==2.13.0
	$(PIP) -e .
	touch $@

$(INSTALLED): $(BASE)
	$(PIP) -e ".[dev,gnn,peers,ray,trainers]"
	touch $@

demo: $(BASE)
	$(BIN)/flexride train flexbus

docs: $(BASE)
	$(PIP) -e ".[docs]"
	$(BIN)/python docs/generate_reference.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

EXPORT := $(BIN)/python -c "import sys, flexride.experiments.training as t; t.export_network(*sys.argv[1:])"

weights: $(BASE)
	$(BIN)/flexride train booking --out runs/shipped
	$(EXPORT) runs/shipped agents/booking/town.safetensors
	$(BIN)/flexride train flexbus-general --out runs/pretrained
	$(EXPORT) runs/pretrained agents/multi_day_vdn/sioux-falls.safetensors
	$(BIN)/flexride train flexbus-search-varied --out runs/value
	$(EXPORT) runs/value agents/vdn_search/value.safetensors

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile

test-integration: $(INSTALLED)
	$(BIN)/pytest -n 2 -m integration

test-long: $(INSTALLED)
	$(BIN)/pytest -m long

LOWEST := .venv-lowest
EXTRAS := docs gnn peers ray trainers
UV := $(LOWEST)/bin/uv pip install --quiet --python $(LOWEST)
SMOKE := NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/pytest -m integration \
	tests/integration/test_libraries.py

# Installs the lowest direct dependencies, with the extras in $(1), and the newest of all else.
define install-lowest
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(UV) --resolution lowest-direct -e . -r pyproject.toml $(addprefix --extra=,$(1))
	$(UV) hypothesis pytest xlsxwriter
	$(LOWEST)/bin/python tests/lowest_versions.py $(1)
endef

test-lowest:
	$(call install-lowest)
	$(SMOKE) -k "not extra"

test-lowest-extras:
	$(call install-lowest,$(EXTRAS))
	$(SMOKE) tests/integration/test_trainers.py
	NO_MKDOCS_2_WARNING=1 $(LOWEST)/bin/mkdocs build --strict --site-dir $(LOWEST)/site

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict -p flexride
	$(BIN)/lint-imports
