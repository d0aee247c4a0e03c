# Every target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin

# A sourced ROS supplies rclpy. Otherwise it comes from wheels, where there are any.
EXTRAS := cluster,lsl,networks,open-ephys,test,lint
ifdef ROS_DISTRO
  VENV_FLAGS := --system-site-packages
  SOURCE := $(ROS_DISTRO)
else
  SOURCE := wheels
endif
INSTALLED := .venv/installed-$(SOURCE)
NO_ROS := The ROS wheels could not be installed, and ARM has none. Every offline command works. \
  Nodes, ratnav demo and make test need ROS 2: see docs/installing.md.

.PHONY: install demo test test-long lint format bench docs

install: $(INSTALLED)

$(INSTALLED): setup.py constraints.txt
	@if ls .venv/installed-* >/dev/null 2>&1 && [ ! -e $@ ]; then \
	  echo ".venv was made for another ROS; delete it, and run make again"; exit 1; fi
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV_FLAGS) .venv
	touch .venv/COLCON_IGNORE
ifeq ($(TORCH),cpu)
	$(BIN)/pip install --quiet -c constraints.txt torch --index-url https://download.pytorch.org/whl/cpu
endif
	$(BIN)/pip install --quiet -c constraints.txt -e ".[$(EXTRAS)]"
ifndef ROS_DISTRO
	@$(BIN)/pip install --quiet -c constraints.txt -e ".[ros]" || echo "$(NO_ROS)"
endif
	touch $@

demo: install
	$(BIN)/ratnav demo

# Idle threads would spin on the core that the other process needs. By default the files with the
# fewest tests would go last, and those are the slowest.
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test: install
	$(PYTEST) -m "not long"

test-long: install
	$(PYTEST) -m long

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# Each benchmark, with the arguments behind its figures. `make bench ONLY="wavelets live"` runs some.
DATA = $(or $(RATNAV_DATA),$(error set RATNAV_DATA; see docs/contributing.md))
ONLY = wavelets pose_cells pose_graph map_scaling live amplifier memory demo decoders brainslam_maps \
  discover discover_scaling changed_cells \
  large_recordings against_pynapple vpce_frame vpce_routes vpce_scaling camera_slam simulator vpce_memory \
  boundary_cells boundary_arenas boundary_finding sphero_tracker sphero_control snn rsc_controls \
  stack_accuracy stack_live buildings relocalising stack_scaling second_day replanning cell_verdicts replay \
  sphero_experiment vpce_goal brainslam_paper
ARGUMENTS_boundary_cells = $(addprefix $(DATA)/bags/,hafting_circle turtlebot4 neato)
ARGUMENTS_boundary_arenas = --full
ARGUMENTS_stack_live = 3

bench: install
	$(BIN)/pip install --quiet -c constraints.txt -e ".[bench]"
	set -e; $(foreach name,$(ONLY),echo $(name); $(BIN)/python benchmarks/$(name).py $(ARGUMENTS_$(name));)

# Rewrites the parameter tables, the API reference and the pictures.
docs: install
	$(BIN)/python docs/generate.py
