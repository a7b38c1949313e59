PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow test-thorough bench gpu-plan

# The pinned versions are those for Python 3.11. With another Python, pass PINS= for the newest.
PINS ?= -c constraints.txt

$(VENV)/installed-%: pyproject.toml constraints.txt
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet $(PINS) --editable ".$(if $(filter base,$*),,[$*])"
	touch $@

demo: $(VENV)/installed-base
	$(BIN)/slipsweep run configs/floor.toml -o results/floor --overwrite
	$(BIN)/slipsweep solve configs/floor.toml --row 600000 --plot results/floor.png
	@echo "The picture is results/floor.png"

test: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -q

test-slow: $(VENV)/installed-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -q -m "slow and not thorough"

test-thorough: $(VENV)/installed-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -q -m thorough

bench: $(VENV)/installed-bench
	$(BIN)/python benchmarks/run.py

# XLA's GPU compiler and NVIDIA's assembler, without the libraries that only a real card needs.
CUDA = $(abspath $(VENV))/cuda
$(VENV)/cuda-installed: $(VENV)/installed-base
	@jax=$$($(BIN)/python -c "import jax; print(jax.__version__)"); \
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target "$(CUDA)" \
		jax-cuda13-plugin==$$jax jax-cuda13-pjrt==$$jax nvidia-cuda-nvcc nvidia-nvvm >&2
	@touch $@

gpu-plan:
	@$(MAKE) --silent --no-print-directory $(VENV)/cuda-installed >&2
	@JAX_PLATFORMS=cpu PYTHONPATH="$(CUDA)" XLA_FLAGS=--xla_gpu_cuda_data_dir="$(CUDA)/nvidia/cu13" \
		$(BIN)/python benchmarks/gpu_plan.py
