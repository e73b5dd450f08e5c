VENV := .venv
BIN := $(VENV)/bin

.PHONY: setup demo test test-newest lint notebooks wheel-check image image-check

setup:
	@scripts/bootstrap.sh $(VENV)
	$(BIN)/lyl setup --allow-newer

demo: setup
	$(BIN)/lyl estimate --example colon --seed 1

test: setup
	$(BIN)/python -m pytest -n 2

test-newest: setup
	scripts/test_newest_learners.sh $(BIN)/python

lint:
	scripts/lint.sh $(BIN)/python

notebooks: setup
	$(BIN)/python scripts/run_notebooks.py

wheel-check: setup
	scripts/check_install.sh $(BIN)/python

image:
	docker build -f docker/Dockerfile -t lyl .

image-check: setup
	docker/check_image.sh
