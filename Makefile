PYTHON ?= python3
VENV ?= .venv
PIP = $(VENV)/bin/python -m pip
UV = uv==0.13.15
PINNED = --quiet --constraint constraints.txt

# uv installs in a fifth of pip's time. It does not read pip's settings, so pip does the work where
# those name an index, and wherever uv fails.
install = { ! $(PIP) config list | grep -E '\.(index-url|no-index)=' >/dev/null \
	&& { test -x $(VENV)/bin/uv || $(PIP) install --quiet --only-binary :all: $(UV); } \
	&& $(VENV)/bin/uv pip install --python $(VENV) $(PINNED) --editable '$(1)'; } \
	|| $(PIP) install $(PINNED) --editable '$(1)'

# uv leaves each module to be compiled when it is first imported, so that must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint clean

run: $(VENV)/.base  ## Start an exchange. Pass flags as ARGS="--port 8001".
ifdef PYTHONDONTWRITEBYTECODE  # Commands run outside make would compile their imports every time.
	@nice -n 19 $(VENV)/bin/python -m compileall -q src $(VENV)/lib >/dev/null 2>&1 &
endif
	$(VENV)/bin/walras up $(ARGS)

# The first tests need the solver. The kernel is compiled meanwhile, on the other core.
test: $(VENV)/.test
	$(VENV)/bin/python -m tests.support.warm & \
	$(VENV)/bin/python -m tests.support.preloaded && \
	$(VENV)/bin/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS); \
	status=$$?; wait $$! && exit $$status

lint: $(VENV)/.lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

clean:
	rm -rf $(VENV)

$(VENV)/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Walras needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(VENV)/bin/python
	@echo "Installing Walras in $(VENV)"
	@$(call install,.)
	@touch $@

$(VENV)/.test: $(VENV)/.base
	@$(call install,.[test])
	@touch $@

$(VENV)/.lint: $(VENV)/.test
	@$(call install,.[lint])
	@touch $@
