# Each target installs what it needs, from the pins, into .venv. To choose the interpreter, add
# PYTHON=python3.12; otherwise a .venv of a supported Python is kept, or python3 makes one.
BIN := .venv/bin
PYTHONS := $(shell sed -n 's/^PYTHONS = //p' scripts/environment.py | tr -cd '0-9. ')
SUPPORTED := $(firstword $(PYTHONS)) to $(lastword $(PYTHONS))
VENV_VERSION := $(shell $(BIN)/python -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null)
PYTHON ?= $(if $(filter $(VENV_VERSION),$(PYTHONS)),$(BIN)/python,python3)
INSTALL = @$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 6))' 2>/dev/null \
	|| { echo "$(PYTHON) is missing or too old: name Python $(SUPPORTED) with PYTHON="; exit 1; }; \
	$(PYTHON) scripts/environment.py
WORK := _build/make
PORT ?= 8000
QUICK := book/chaharborj2008.ipynb tests/papers
# The arrays are small, so threads in the linear algebra only get in each other's way.
export OPENBLAS_NUM_THREADS := 1
# Containers often set this, and every kernel would then compile the same modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book serve lab check check-newest test test-browser test-edits test-new-paper test-oldest lint notebooks paper bench pins check-pins clean
.NOTPARALLEL:

book:  ## execute the notebooks and write the website to _build/html
	$(INSTALL) book
	@$(BIN)/python scripts/build_book.py

serve: book  ## serve the website, which "Run in your browser" needs
	$(BIN)/python -m http.server $(PORT) --bind 127.0.0.1 --directory _build/html

lab:  ## open the notebooks in JupyterLab
	$(INSTALL) lab
	@$(BIN)/python scripts/lab.py $(OPTIONS)

check:  ## the quick tier: judge every row of the ledger, and check one chapter with nbval
	$(INSTALL) test
	$(BIN)/pytest -n auto $(QUICK)

check-newest:  ## the quick tier with the newest libraries, in place of the pinned ones
	$(PYTHON) -m venv --clear $(WORK)/newest
	$(WORK)/newest/bin/python -m pip install --quiet --upgrade pip
	$(WORK)/newest/bin/python -m pip install --quiet --group oldest ".[sbml]"
	$(WORK)/newest/bin/python -m pytest -n auto $(QUICK)

test:  ## run the tests, and check every notebook's outputs with nbval
	$(INSTALL) lab test roadrunner
	$(BIN)/pytest -n auto --dist loadgroup --no-loadscope-reorder

test-browser: book  ## run every notebook in JupyterLite and JupyterLab; needs HIVREPRO_PYODIDE
	$(INSTALL) lab test
	HIVREPRO_EVERY_NOTEBOOK=1 HIVREPRO_REQUIRE_SITE=1 $(BIN)/pytest -v -s \
		tests/browser/test_lab.py tests/browser/test_lite.py

test-edits:  ## rerun each chapter with every input moved, where `make test` tries a few
	$(INSTALL) lab test
	$(BIN)/pytest -n auto --dist loadgroup -m every_edit tests

test-new-paper:  ## add a made-up paper to a copy of the project, and run its tests
	$(INSTALL) lab test
	$(BIN)/pytest -m new_paper tests/tooling

test-oldest:  ## check that the oldest supported libraries give the same verdicts and outputs
	$(INSTALL) oldest
	.venv-oldest/bin/pytest -n auto book hivrepro tests/library tests/papers \
		--ignore tests/library/test_sensitivity.py

lint:
	$(INSTALL) test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

notebooks:  ## bring the stored outputs up to date: of all notebooks, or NOTEBOOK=hyman2001
	$(INSTALL) book
	@$(BIN)/python scripts/copy_version.py
	@$(BIN)/python scripts/execute_notebooks.py $(NOTEBOOK)

paper:  ## start a new paper, with NAME=smith1999 and CITATION="Smith (1999)"
	$(INSTALL) lab test
	@$(BIN)/python scripts/new_paper.py "$$NAME" "$$CITATION"

bench:  ## time the ledger, the build and the sweeps
	$(INSTALL) test roadrunner
	$(BIN)/python benchmarks/building.py
	$(BIN)/python benchmarks/sweeps.py

clean:  ## remove what make has built, and its cache of runs
	$(PYTHON) scripts/built_files.py

# The pins. uv keeps each version that it finds in its output file, if that version still fits.
COMPILE := $(BIN)/uv pip compile --quiet --system-certs --no-annotate --custom-compile-command "make pins"
# Pin hivrepro's own needs too, and let one version of each package serve every Python.
PIN := echo "-e .[sbml]" | $(COMPILE) - --universal --fork-strategy fewest --python-version $(firstword $(PYTHONS)).0
PLATFORMS := x86_64-manylinux_2_28 aarch64-manylinux_2_28 x86_64-apple-darwin aarch64-apple-darwin \
	x86_64-pc-windows-msvc

pins:  ## compile the pins again from pyproject.toml; OPTIONS=--upgrade takes the newest versions
	$(INSTALL) test
	@# These four groups share .venv, so resolve them together before each takes its own part.
	mkdir -p $(WORK)
	cat requirements/lab.txt requirements/test.txt requirements/roadrunner.txt > $(WORK)/pins.txt
	$(PIN) --group book --group lab --group test --group roadrunner --no-emit-package hivrepro \
		$(OPTIONS) -o $(WORK)/pins.txt
	$(PIN) --group book -c $(WORK)/pins.txt -o requirements.txt
	$(PIN) --group book --group lab -c $(WORK)/pins.txt -o requirements/lab.txt
	$(PIN) --group book --group test -c $(WORK)/pins.txt -o requirements/test.txt
	$(PIN) --group roadrunner -c $(WORK)/pins.txt -o requirements/roadrunner.txt
	$(COMPILE) pyproject.toml --no-deps --resolution lowest-direct > $(WORK)/oldest.txt
	$(PIN) --group oldest -c $(WORK)/oldest.txt $(OPTIONS) -o requirements/oldest.txt

check-pins:  ## check that the pins have wheels, and are complete, for each Python and platform
	$(INSTALL) test
	@# libroadrunner is excused, since the tests can do without it.
	mkdir -p $(WORK)
	cut -d ' ' -f 1 requirements/lab.txt requirements/test.txt > $(WORK)/pinned.txt
	@for python in $(PYTHONS); do for platform in $(PLATFORMS); do \
		echo "Python $$python, $$platform"; \
		$(COMPILE) requirements/lab.txt requirements/test.txt --no-header --no-emit-package hivrepro \
			--only-binary :all: --no-binary hivrepro --python-version $$python.0 --python-platform $$platform \
			-o $(WORK)/needed.txt || exit 1; \
		if grep -vxFf $(WORK)/pinned.txt $(WORK)/needed.txt; then echo "Those are not pinned."; exit 1; fi; \
	done; done
