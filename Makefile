# Every target sets up what it needs. `make PYTHON=python3.12 test` picks the interpreter.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
# Installing clawpack compiles its Fortran, which takes some minutes once.
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet

.PHONY: demo test test-long test-mpi docs bench figures gallery survey setup setup-mpi clean

demo: $(READY)  ## Solve the lattice problem with HMP_4, and draw it
	$(BIN)/hmpn lattice degree=4 num_output_times=4 htmlplot=true
	@cp _plots/frame0004fig0.png lattice.png && echo "picture: lattice.png"

test: $(READY)  ## Lint, check the types, and run the serial tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet .
	$(BIN)/mypy
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4

test-long: $(READY)  ## Run the benchmarks at their full size
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -m long --numprocesses auto --maxprocesses 4

test-mpi:  ## Run the parallel tests with mpiexec
ifeq ($(shell id -u),0)
	scripts/test-mpi-unprivileged
else
	$(MAKE) setup-mpi
	$(BIN)/pytest -q -m mpi tests/test_parallel.py
endif

docs: .venv/.docs  ## Build the manual into site/, and fail on a broken link
	$(BIN)/mkdocs build

bench: .venv/.bench  ## Print the speed ratios, and draw error against run time
	$(BIN)/python benchmarks/speed.py

figures: $(READY)  ## Redraw the figures of the paper
	$(BIN)/python benchmarks/paper_figures.py

gallery: $(READY)  ## Recompute the tables and figures of docs/gallery.md: the long validation
	$(BIN)/python benchmarks/gallery.py

survey: $(READY)  ## Compare random problems with independent answers
	$(BIN)/python benchmarks/blocks.py
	$(BIN)/python benchmarks/walls.py
	$(BIN)/python benchmarks/rays.py
	$(BIN)/python benchmarks/waves.py
	$(BIN)/python benchmarks/survey.py 100
	$(BIN)/python benchmarks/slow_survey.py 30

setup: $(READY)

setup-mpi: .venv/.mpi

$(READY): pyproject.toml setup.py
	@command -v gfortran >/dev/null || scripts/apt-install gfortran
	@$(PYTHON) -c "import ensurepip" 2>/dev/null || scripts/apt-install python3-venv python3-dev
	$(PYTHON) -m venv .venv
	$(PIP) --editable ".[dev]"
	@touch $@

.venv/.docs: $(READY)
	$(PIP) --editable ".[docs]"
	@touch $@

.venv/.bench: $(READY)
	$(PIP) --editable ".[bench]"
	@touch $@

.venv/.mpi: | $(READY)
	@test -d "$${PETSC_DIR:-/usr/lib/petsc}" || scripts/apt-install libpetsc-real-dev
	@command -v mpiexec >/dev/null || scripts/apt-install openmpi-bin
	scripts/install-petsc4py $(BIN)/python
	@touch $@

clean:
	rm -rf .venv build *.egg-info _plots site lattice.png
