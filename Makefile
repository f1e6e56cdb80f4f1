PYTHON ?= python3
BIN := .venv/bin
# Progress bars would leave noise in the notebooks, and BLAS threads only get in each other's way.
QUIET := MACR_PROGRESS=0 OPENBLAS_NUM_THREADS=1 PATH="$(CURDIR)/$(BIN):$$PATH"
NOTEBOOKS ?= notebooks/*.ipynb

.PHONY: run test lab bench notebooks

run: .venv/.installed
	$(BIN)/macr run paper-5 --out outputs/paper-5

# nbval runs alone, because kernels that start at the same moment can pick the same port.
test: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(QUIET) $(BIN)/pytest -n auto --maxprocesses 4 --dist loadscope tests
	$(QUIET) $(BIN)/pytest --nbval-lax --nbval-current-env notebooks

lab: .venv/.installed
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab --ip 127.0.0.1 notebooks

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks

# Refreshes the committed outputs: those in the notebooks, and outputs/paper.
notebooks: .venv/.installed-dev
	$(QUIET) $(BIN)/jupyter nbconvert --config .ci/refresh.json $(NOTEBOOKS)
	for name in 08_paper_results 11_flying_the_plan; do \
	  $(QUIET) $(BIN)/papermill notebooks/$$name.ipynb outputs/$$name.ipynb -p save_to outputs/paper \
	    --execution-timeout 300 && rm outputs/$$name.ipynb || exit 1; \
	done

.venv/.installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -r requirements.txt -e .
	@echo "Compiling the search, once"
	@$(QUIET) $(BIN)/macr solve circle-9 --separations 9.26 > /dev/null
	touch $@

.venv/.installed-dev: requirements-dev.txt .venv/.installed
	$(BIN)/pip install -r requirements-dev.txt
	touch $@
