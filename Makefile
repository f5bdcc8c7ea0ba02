# Each target creates .venv first if it is missing. Choose the interpreter with PYTHON=python3.12,
# and pass options to a target's command with ARGS, as in: make test ARGS="-k kruskal".
# make book PYODIDE=folder bundles that copy of Pyodide, for a room with no network.

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/requirements.txt

# Jupyter looks for its kernel and its extensions on the path.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book serve browser slides pdf handouts problems marks test lab refresh bench baselines accuracy reproduce lint
.NOTPARALLEL:

book: $(INSTALLED)
	$(BIN)/python -m tools.book $(ARGS)
	$(BIN)/python -m tools.slides
	$(BIN)/python -m tools.lite $(if $(PYODIDE),"$(PYODIDE)")

slides: book

pdf: book
	$(BIN)/python -m tools.pdf

serve browser handouts problems marks refresh bench baselines accuracy reproduce: $(INSTALLED)
	$(BIN)/python -m tools.$@ $(ARGS)

# Two files at a time and in order, so the slow browser tests start first.
# A file stays on one worker, since a chapter's cells must run in order.
test: $(INSTALLED)
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder --nbval --nbval-current-env tests mabook chapters $(ARGS)

lab: $(INSTALLED)
	$(BIN)/python -m jupyterlab chapters $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

$(BIN)/python:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info[:2] <= (3, 13) or sys.exit("The book needs Python 3.11, 3.12 or 3.13. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

# A copy of the requirements records what was installed, so only a real change installs again.
$(INSTALLED): requirements.txt | $(BIN)/python
	cmp -s $< $@ || $(BIN)/python -m pip install -r $<
	cp $< $@
