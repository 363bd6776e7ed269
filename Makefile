PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# `make neo4j NEO4J_FLAGS=--gds` adds Graph Data Science; `--help` lists the other flags.
NEO4J := $(PYTHON) -m tools.neo4j_server $(NEO4J_FLAGS)
# `make test PYTEST_FLAGS=--forbid-skips` fails where it would otherwise skip a test.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal $(PYTEST_FLAGS)

DEMO_QUERY := MATCH (p:Point)-[:IN_CLUSTER]->()-[:CHILD_OF*0..]->(c:Cluster {selected: true}) \
	RETURN c.label AS cluster, count(*) AS airports, count(DISTINCT p.state) AS states \
	ORDER BY cluster LIMIT 5

.PHONY: demo test test-fast lint docs neo4j neo4j-stop

demo: $(VENV)/.installed
	@mkdir -p out
	$(BIN)/rnggraph build examples/airports.csv --metric haversine --columns latitude,longitude \
		--id iata --kmax 32 --labels out/airports-labels.csv --out out/airports
	@echo
	@echo 'From what distance do New York and Boston share a cluster?'
	$(BIN)/rnggraph query out/airports merge-eps JFK BOS --mpts 1,4,16,32
	@echo
	@echo 'In Cypher: which are the largest clusters at mpts 8, and how many states does each span?'
	$(BIN)/rnggraph cypher out/airports --mpts 8 "$(DEMO_QUERY)"

test: lint
	$(PYTEST)

test-fast: $(VENV)/.installed-dev
	$(PYTEST) -m 'not (slow or neo4j or browser)'

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict
	@echo 'Open site/index.html'

neo4j:
	@$(NEO4J) start

neo4j-stop:
	@$(NEO4J) stop

# pip writes no bytecode for an editable install, and under PYTHONDONTWRITEBYTECODE nor does Python.
define install
$(BIN)/pip install --quiet --disable-pip-version-check --editable '$(1)'
$(BIN)/python -m compileall -q rnggraph
endef

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(call install,.[cypher])
	@touch $@

$(VENV)/.installed-dev: pyproject.toml Makefile | $(BIN)/pip
	$(call install,.[dev])
# BERTopic's own dependencies include PyTorch. The few that its tests need are in the dev extra.
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps 'bertopic>=0.17.4'
	@touch $@ $(VENV)/.installed
