# Each target sets up what it needs, under .work/. It uses a sourced ROS 2 if there is one.
SHELL := /bin/bash
WORK ?= $(CURDIR)/.work
# DDS stays on this machine, in a domain of its own. Humble knows only the older variable.
IN_ENV = source "$(WORK)/env.sh" && export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST \
	ROS_DOMAIN_ID=$$((20 + $$$$ % 80)) && \
	if [ "$$ROS_DISTRO" = humble ]; then export ROS_LOCALHOST_ONLY=1; fi &&

.PHONY: demo test pytest test-kilted test-ubuntu-22.04 test-hosts lint build setup benchmark reference clean

demo: build
	@$(IN_ENV) wifi-tracking run simulation scenario:=walk -o out --force

test: lint pytest

pytest: build
	@$(IN_ENV) pytest -n 2 --dist worksteal $(ARGS)

test-kilted:
	@WHEELS=kilted $(MAKE) pytest WORK="$(WORK)/kilted"

# Humble has no wheels, so this is Jazzy on Humble's Python and libraries.
test-ubuntu-22.04:
	@PYTHON=$(or $(PYTHON),python3.10) LIBRARIES=ubuntu-22.04 \
		$(MAKE) pytest WORK="$(WORK)/ubuntu-22.04"

# Needs root and iproute2, to make its network namespaces.
test-hosts: build
	@$(IN_ENV) pytest -s test/hosts/check_hosts.py $(ARGS)

lint: setup
	@$(IN_ENV) ruff check . && ruff format --check . && mypy

build: setup
	@echo "Building the ROS 2 package"
	@source "$(WORK)/ros.sh" && colcon --log-base "$(WORK)/log" build --paths . \
		--build-base "$(WORK)/build" --install-base "$(WORK)/install" --symlink-install \
		--event-handlers console_direct+ \
		--cmake-args -DPython3_EXECUTABLE="$(WORK)/venv/bin/python3" --no-warn-unused-cli -Wno-dev \
		>"$(WORK)/build.log" 2>&1 || { tail -n 40 "$(WORK)/build.log"; exit 1; }

setup:
	@scripts/setup.sh "$(WORK)"

benchmark: build
	@$(IN_ENV) pip install -q -r requirements/benchmarks.txt && \
		for one in $(or $(ARGS),benchmarks/[a-z]*.py); do python $$one || exit; done

reference: build
	@$(IN_ENV) python scripts/write_reference.py

clean:
	rm -rf "$(WORK)"
