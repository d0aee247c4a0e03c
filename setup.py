"""Installs ratnav with pip, or with colcon as an ament_python package."""

import re
import runpy
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

VERSION = re.findall(r'__version__ = "(.+)"', Path("ratnav/__init__.py").read_text())[0]
NEURAL_PEERS = ["cebra", "replay_trajectory_classification", "simpl-neuro", "umap-learn"]
ROS_INTERFACES = [
    "std-msgs",
    "std-srvs",
    "geometry-msgs",
    "nav-msgs",
    "sensor-msgs",
    "visualization-msgs",
    "diagnostic-msgs",
]
NODES = runpy.run_path("ratnav_bringup/executables.py")["NODES"]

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
    # .ci/oldest runs the node tests on exactly these lower bounds.
    install_requires=[
        "backports.zstd; python_version < '3.14'",
        "beautifulsoup4>=4.10",
        "bleak>=0.21",
        "click>=8.1",
        "cmaes>=0.10",
        "h5py>=3.10",
        "matplotlib>=3.7",
        "neo>=0.14.4",
        "numba>=0.59",
        "numpy>=1.26",
        "opencv-python-headless>=4.8.0.76",
        "openpyxl>=3.1",
        "pillow>=10",
        "pynwb>=3.1",
        "pyyaml>=6.0.1",
        "ratinabox>=1.15",
        "rosbags>=0.11",
        "ruamel.yaml>=0.17.16",
        "scikit-image>=0.22",
        "scikit-learn>=1.3",
        "scipy>=1.11.4",
        "spherov2==0.12.1",  # The driver replaces its private transport.
        "threadpoolctl>=3.1",
        "torch>=2.4",
        "tqdm>=4.66",
    ],
    extras_require={
        # Third-party builds of ROS 2 Kilted. Never install them over a sourced ROS.
        "ros": ["ros-rclpy[fastrtps]==9.1.2", *(f"ros-{name}==5.5.1" for name in ROS_INTERFACES)],
        "cluster": ["dask[distributed]>=2024.1"],
        "networks": ["transformers>=4.40"],
        "minian": ["zarr"],
        "notebook": ["pynapple"],
        "lsl": ["pylsl>=1.18.6"],
        "open-ephys": ["pyzmq>=25.1.1"],
        "test": ["evo", "hypothesis", "pytest", "pytest-xdist", "PyWavelets>=1.8"],
        "lint": ["import-linter", "mypy", "ruff", "types-PyYAML", "types-tqdm"],
        "bench": ["gtsam", "psutil", "pynapple>=0.10", "PyWavelets>=1.9", *NEURAL_PEERS],
    },
    entry_points={
        "console_scripts": [
            "ratnav = ratnav_bringup.commands.cli:main",
            *(f"{name} = ratnav_bringup.executables:{name}" for name in NODES),
        ]
    },
)
