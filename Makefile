PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 1 2
BIN := $(VENV)/bin
KERNELS := $(abspath $(VENV))/kernels

.PHONY: demo test lint

demo: $(VENV)/.installed
	@mkdir -p out
	$(BIN)/rnggraph build examples/airports.csv --metric haversine --columns latitude,longitude \
		--id iata --kmax 32 --labels out/airports-labels.csv

# Each worker has its own kernel cache. numba takes no lock, so two processes that save different
# signatures of one kernel at the same moment can leave one's code under the other's name.
test: lint
	$(BIN)/pytest --dist worksteal \
		$(foreach worker,$(WORKERS),--tx "popen//env:NUMBA_CACHE_DIR=$(KERNELS)/$(worker)")

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed
