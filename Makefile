PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test test-rounding test-slurm test-install lint manual

demo: .venv/installed
	cd examples/bounds && hopspy params.txt

# The workers fill the cores, so more BLAS threads would only spin. With the padding, glibc keeps
# the memory of NumPy's temporary arrays, and need not map it anew for each.
THRIFTY := OMP_NUM_THREADS=1 MALLOC_TOP_PAD_=67108864 MALLOC_MMAP_THRESHOLD_=33554432
test: .venv/installed-dev
	$(THRIFTY) pytest -q -n 3 --dist worksteal

# The tests of searches again, with other rounding in the linear algebra and in the functions.
# The kernel is OpenBLAS's plainest for the architecture; on any other, only the functions change.
KERNEL_x86_64 := Prescott
KERNEL_aarch64 := ARMV8
KERNEL := $(KERNEL_$(shell uname -m))
DIGITS := 1
test-rounding: .venv/installed-dev
	$(THRIFTY) $(if $(KERNEL),OPENBLAS_CORETYPE=$(KERNEL)) \
		pytest -q -n 2 --dist worksteal -m rounding --last-digits=$(DIGITS)

# Needs root, and Debian's slurm-wlm, munge, iproute2, openmpi-bin and libpmix-dev. It takes 7 min.
# The cluster gets a network, processes and shared memory of its own, so nothing of it is left behind.
# MPICH names its shared memory by the job's number, and would take over that of an earlier test.
ISOLATED := unshare --net --pid --fork --kill-child --mount-proc \
	sh -c 'mount -t tmpfs tmpfs /dev/shm && "$$@"; exit' sh
test-slurm: .venv/installed-dev .venv/openmpi/installed
	$(ISOLATED) $(BIN)/pytest -v tests/slurm
	PATH=$(subst $(BIN):,,$(PATH)) $(ISOLATED) .venv/openmpi/bin/pytest -v tests/slurm

# Installs the last commit by its URL and as a wheel, outside the checkout, and runs the README's deck.
test-install: .venv/installed-dev
	pytest -q tests/install

lint: .venv/installed-dev
	ruff check .
	ruff format --check .
	mypy
	lint-imports

# Rewrites the pages that come from the parameter schema and the command line.
manual: .venv/installed
	python docs/generate.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# Without the MPICH wheel, so that mpi4py takes the system's library.
.venv/openmpi/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m venv .venv/openmpi
	.venv/openmpi/bin/python -m pip install --quiet --editable . hypothesis pytest
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
