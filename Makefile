VENV := .venv
BIN := $(VENV)/bin

.PHONY: setup demo test test-slow lint notebooks wheel-check pack pack-check image image-check rivals lock generate docs

setup:
	@scripts/bootstrap.sh $(VENV) test develop
	$(BIN)/lyl setup --allow-newer

demo: setup
	$(BIN)/lyl estimate --example colon --seed 1

test: setup
	$(BIN)/python -m pytest -n 2 -m "not slow"

test-slow: setup
	$(BIN)/python -m pytest -n 2 -m slow

lint: setup
	scripts/lint.sh $(BIN)

generate: setup
	$(BIN)/python scripts/write_declarations.py
	$(BIN)/python scripts/write_warnings.py >docs/warnings.md

docs: setup
	$(BIN)/python -m sphinx -q -W -b html docs build/docs
	@echo "Open build/docs/index.html."

notebooks: setup
	$(BIN)/python scripts/run_notebooks.py

wheel-check: setup
	scripts/check_install.sh $(BIN)/python

pack: setup
	scripts/pack.sh $(BIN) dist

pack-check: pack
	scripts/check_pack.sh dist/lyl-$$($(BIN)/lyl --version | tr -dc 0-9.)-linux-64.sh

image:
	docker build --platform linux/amd64 -f docker/Dockerfile -t lyl .

image-check: setup
	docker/check_image.sh

rivals:
	LYL_ROUTE=lock scripts/bootstrap.sh .venv-rivals rivals

lock:
	python3 scripts/renew_lock.py
