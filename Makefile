PYTHON ?= $(shell command -v python3.11 || echo python3)
CORES ?= all
STUDY ?= config/config.yaml
RESULTS ?= results
BIN = .venv/bin/python -m

.PHONY: study claims test lint benchmark docs

study: .venv/.installed
	$(BIN) epiflow run "$(STUDY)" --cores $(CORES)

claims: .venv/.installed
	.venv/bin/python config/check_claims.py "$(RESULTS)"

test: .venv/.installed-test
	$(BIN) compileall -q src
	$(BIN) pytest -q -n 2 --dist worksteal

lint: .venv/.installed-test
	$(BIN) ruff check .
	$(BIN) ruff format --check .
	$(BIN) mypy
	.venv/bin/snakefmt --check Snakefile workflow/rules

benchmark: .venv/.installed-benchmark
	.venv/bin/python benchmarks/speed.py
	.venv/bin/python benchmarks/general.py
	.venv/bin/python benchmarks/studies.py starter full

docs: .venv/.installed
	.venv/bin/python docs/generate.py

.venv/.installed: pyproject.toml constraints.txt
	"$(PYTHON)" -m venv .venv
	$(BIN) pip install -q -c constraints.txt -e .
	touch $@

.venv/.installed-%: .venv/.installed
	$(BIN) pip install -q -c constraints.txt -e ".[$*]"
	touch $@
