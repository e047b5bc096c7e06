PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test test-integration test-long lint weights

install: $(INSTALLED)

# Torch goes first, so that a CPU build is taken where pip has one at hand.
$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt torch==2.13.0
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev,gnn,peers,ray,trainers]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/flexride train flexbus

weights: $(INSTALLED)
	$(BIN)/flexride train booking --out runs/shipped
	$(BIN)/python -c "from flexride.problems.booking.agents import ship; ship('runs/shipped')"
	$(BIN)/flexride train flexbus-general --out runs/pretrained
	$(BIN)/python -c "from flexride.problems.flexbus.general import ship; ship('runs/pretrained')"

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile

test-integration: $(INSTALLED)
	$(BIN)/pytest -n 2 -m integration

test-long: $(INSTALLED)
	$(BIN)/pytest -m long

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict -p flexride
	$(BIN)/lint-imports
