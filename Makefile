# Every target first installs what it needs into .venv. Only Python 3.11+ and make are assumed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# So that no request ever waits for the kernel, nor for bytecode where PYTHONDONTWRITEBYTECODE is set.
define COMPILE
$(BIN)/python -m compileall -q schemas checker producer worker
$(BIN)/python -c 'from maas_worker.engine.warm_up import warm_up; warm_up()'
endef

.PHONY: help install demo test lint soak benchmark schemas constraints clean

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-12s %s\n", $$1, $$2}'

install: $(VENV)/.installed ## Install `maas` into .venv and compile it; again after the source changes
	$(COMPILE)

demo: $(VENV)/.installed ## Send an example through an embedded server and real workers
	$(BIN)/maas demo $(ARGS)

test: $(VENV)/.extra-dev ## Run the tests; ARGS="tests/bookings -x" narrows them
	$(BIN)/python -m pytest -n 3 --dist loadfile $(ARGS)

lint: $(VENV)/.extra-dev $(VENV)/.extra-benchmarks ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: $(VENV)/.extra-dev ## Run the long fault tests, the service's on redis-server, and 1,000 requests under kills
	$(BIN)/python -m pytest -m soak
	MAAS_TEST_SERVER=redis-server $(BIN)/python -m pytest tests/service
	$(BIN)/python -m tests.soak $(ARGS)

benchmark: $(VENV)/.extra-benchmarks ## Measure the solver beside its baselines
	$(BIN)/python -m benchmarks $(ARGS)

schemas: $(VENV)/.installed ## Generate schemas/json from the models
	$(BIN)/python -m maas_schemas.export schemas/json

constraints: ## Pin the newest dependencies in constraints.txt
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet ".[dev,benchmarks,cp-optimizer]"
	build/pins/bin/python -m pip list --format freeze --exclude maas-scheduler --exclude pip --exclude setuptools \
		> constraints.txt

clean: ## Remove .venv and build products
	rm -rf $(VENV) build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	$(COMPILE)
	@touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[$*]"
	@touch $@
