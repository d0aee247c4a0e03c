"""Installs ratnav with pip, or with colcon as an ament_python package."""

import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

VERSION = re.findall(r'__version__ = "(.+)"', Path("ratnav/__init__.py").read_text())[0]
ROS_INTERFACES = [
    "std-msgs",
    "std-srvs",
    "geometry-msgs",
    "nav-msgs",
    "sensor-msgs",
    "visualization-msgs",
    "diagnostic-msgs",
]
NODES = {
    "bag_player": "ratnav.ros.bag_player",
    "bag_recorder": "ratnav.ros.bag_recorder",
    "recording_player": "brainslam_nodes.nodes.player",
    "brainslam_decoder": "brainslam_nodes.nodes.decoder",
    "brainslam_view_cells": "brainslam_nodes.nodes.view_cells",
    "pose_cells": "brainslam_nodes.nodes.pose_cells",
    "experience_map": "brainslam_nodes.nodes.experience_map",
    "simulator": "ratnav.ros.simulator",
    "webots_bridge": "webots_bridge.bridge",
    "vpce_explorer": "vpce_nodes.nodes.explorer",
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
    "stack_driver": "ratnav_slam.nodes.driver",
    "rat_brain": "ratnav_bringup.led_rat.node",
}

setup(
    name="ratnav",
    version=VERSION,
    description="Rodent navigation models for robots and recordings",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["ratnav*", "*_node*", "sphero_driver*", "webots_bridge"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ratnav"]),
        ("share/ratnav", ["package.xml"]),
        ("share/ratnav/launch", glob("launch/*.launch.*")),
        ("share/ratnav/config", glob("config/*.*")),
        ("share/ratnav/worlds", glob("worlds/*.*")),
    ],
    install_requires=[
        "bleak",
        "click>=8.0",
        "cmaes>=0.10",
        "h5py",
        "matplotlib>=3.7",
        "neo>=0.14.4",
        "numba>=0.59",
        "numpy>=1.25",
        "opencv-python-headless>=4.8",
        "openpyxl>=3.1",
        "pillow>=10",
        "pynwb>=2.5",
        "pyyaml",
        "ratinabox",
        "rosbags>=0.11",
        "scikit-image",
        "scikit-learn>=1.3",
        "scipy>=1.11",
        "spherov2==0.12.1",  # The driver replaces its private transport.
        "threadpoolctl",
        "torch>=2.2",
        "tqdm",
    ],
    extras_require={
        # Third-party builds of ROS 2 Kilted. Never install them over a sourced ROS.
        "ros": ["ros-rclpy[fastrtps]==9.1.2", *(f"ros-{name}==5.5.1" for name in ROS_INTERFACES)],
        "cluster": ["dask[distributed]>=2024.1"],
        "networks": ["transformers>=4.40"],
        "test": ["evo", "hypothesis", "pytest", "pytest-xdist", "PyWavelets>=1.8"],
        "lint": ["import-linter", "mypy", "ruff", "types-PyYAML", "types-tqdm"],
        "bench": ["gtsam", "psutil", "PyWavelets>=1.9"],
    },
    entry_points={
        "console_scripts": [
            "ratnav = ratnav_bringup.commands.cli:main",
            *(f"{name} = {module}:main" for name, module in NODES.items()),
        ]
    },
)
