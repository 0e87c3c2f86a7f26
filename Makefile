# Each target creates or updates the environment that it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= 2
SEED ?= 0
BIN = $(VENV)/bin
SOAK = $(BIN)/python -m pytest -q -n $(JOBS) --dist worksteal -m soak

# The problems are small, so BLAS threads would only compete with our processes.
export OMP_NUM_THREADS = 1
export OPENBLAS_NUM_THREADS = 1
# Many tests start the command, which would compile the whole package each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: slow explore jumps smallest-faults property-mutants conjectures false-proofs blind
.PHONY: verify test soak lowest lint bench mutants tables certificates install-check

verify: $(VENV)/base.stamp
	$(BIN)/vicheck verify

test: $(VENV)/test.stamp
	$(BIN)/python -m pytest -q -n auto --dist worksteal

slow: $(VENV)/test.stamp
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m 'slow and not soak'

lint: $(VENV)/lint.stamp $(VENV)/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# An environment of its own, so that the others keep the newest versions.
lowest: $(VENV)/lowest/stamp
	$(VENV)/lowest/bin/python -m pytest -q -n auto --dist worksteal tests/checks tests/reference

explore: $(VENV)/test.stamp
	$(BIN)/python -m pytest -q tests/properties --hypothesis-profile explore

jumps: $(VENV)/test.stamp
	PYTHONPATH=tests $(BIN)/python benchmarks/jumps.py

smallest-faults: $(VENV)/test.stamp
	PYTHONPATH=tests $(BIN)/python benchmarks/smallest_faults.py

# Parts of the soak.
conjectures: $(VENV)/test.stamp
	$(SOAK) tests/blind/test_conjectures.py

false-proofs: $(VENV)/test.stamp
	$(SOAK) tests/checks/proving/test_shipped.py

blind: $(VENV)/test.stamp
	$(SOAK) tests/blind/test_solvers.py tests/properties/test_planted_faults.py

soak: $(VENV)/test.stamp
	$(SOAK)
	PYTHONPATH=tests $(BIN)/python -m ordinary.trials 2000 --seed $(SEED) --jobs $(JOBS)
	PYTHONPATH=tests $(BIN)/python -m independent.soak 20000 --seed $(SEED) --jobs $(JOBS)

bench: $(VENV)/bench.stamp
	$(BIN)/python -m pytest -q benchmarks

mutants: $(VENV)/mutants.stamp
	$(BIN)/python benchmarks/mutants.py $(JOBS)

property-mutants: mutants $(VENV)/test.stamp
	PYTHONPATH=build/mutation/mutants:tests $(BIN)/python benchmarks/property_mutants.py $(JOBS)

tables: $(VENV)/base.stamp
	$(BIN)/python docs/tables.py

# Status 3 only says that some claims are still open.
certificates: $(VENV)/base.stamp
	rm -f checks/vicheck/proving/certificates/*.json
	$(BIN)/vicheck prove --certificates checks/vicheck/proving/certificates || test $$? = 3

install-check:
	PYTHON=$(PYTHON) .ci/install-check

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/base.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@

$(VENV)/lowest/stamp: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv $(@D)
	$(PYTHON) .ci/lowest.py > $(@D)/pins.txt
	$(@D)/bin/python -m pip install -q -r $(@D)/pins.txt -e . jsonschema pytest pytest-xdist
	touch $@
