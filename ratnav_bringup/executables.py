"""Each node's executable is a name of this module. setup.py reads it, so it imports nothing yet."""

import importlib
import sys
from collections.abc import Callable
from functools import partial

#: The module of each executable.
NODES = {
    "bag_player": "ratnav.ros.bag_player",
    "bag_recorder": "ratnav.ros.bag_recorder",
    "recording_player": "brainslam_nodes.nodes.player",
    "lsl_source": "brainslam_nodes.nodes.lsl_source",
    "open_ephys_source": "brainslam_nodes.nodes.open_ephys_source",
    "brainslam_decoder": "brainslam_nodes.nodes.decoder",
    "brainslam_view_cells": "brainslam_nodes.nodes.view_cells",
    "brainslam_replay": "brainslam_nodes.nodes.replay",
    "pose_cells": "brainslam_nodes.nodes.pose_cells",
    "experience_map": "brainslam_nodes.nodes.experience_map",
    "simulator": "ratnav.ros.simulator",
    "webots_bridge": "webots_bridge.bridge",
    "vpce_explorer": "vpce_nodes.nodes.explorer",
    "vpce_seeker": "vpce_nodes.nodes.seeker",
    "vpce_collector": "vpce_nodes.nodes.collector",
    "vpce_encoder": "vpce_nodes.nodes.encoder",
    "boundary_cells": "boundary_cell_nodes.nodes.boundary_cells",
    "sphero_driver": "sphero_driver.nodes.driver",
    "sphero_tracker": "sphero_driver.nodes.tracker",
    "sphero_follower": "sphero_driver.nodes.follower",
    "sphero_simulator": "sphero_driver.nodes.simulator",
    "rsc_snn_node": "rsc_snn_node.nodes.network",
    "stack_camera": "ratnav_slam.nodes.camera",
    "stack_mapper": "ratnav_slam.nodes.mapper",
    "stack_player": "ratnav_slam.nodes.player",
    "stack_driver": "ratnav_slam.nodes.driver",
    "rat_brain": "ratnav_bringup.led_rat.node",
}


def run(name: str) -> None:
    """Import a node's module, and run it."""
    from ratnav.errors import RatnavError
    from ratnav.libraries import naming_missing_libraries

    try:
        with naming_missing_libraries(name):
            importlib.import_module(NODES[name]).main()
    except RatnavError as error:
        sys.exit(f"error: {error}")


def __getattr__(name: str) -> Callable[[], None]:
    if name not in NODES:
        raise AttributeError(name)
    return partial(run, name)
