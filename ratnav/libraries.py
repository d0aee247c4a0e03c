"""Says how to get a library that is missing, as some are after `rosdep install` alone."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ratnav.errors import RatnavError

#: The name on PyPI of each library, by the name under which it is imported.
DISTRIBUTIONS = {
    "PIL": "pillow",
    "backports": "backports.zstd",
    "bs4": "beautifulsoup4",
    "cv2": "opencv-python-headless",
    "hdmf": "pynwb",
    "llvmlite": "numba",
    "ruamel": "ruamel.yaml",
    "skimage": "scikit-image",
    "sklearn": "scikit-learn",
    "spherov2": "spherov2==0.12.1",
    "yaml": "pyyaml",
    "zmq": "pyzmq",
} | {
    name: name
    for name in (
        *("bleak", "cmaes", "h5py", "matplotlib", "neo", "numba", "numpy", "openpyxl"),
        *("pylsl", "pynwb", "rosbags", "scipy", "threadpoolctl", "torch", "tqdm"),
    )
}


@contextmanager
def naming_missing_libraries(user: str) -> Iterator[None]:
    """Turns a failed import of one of them into an error that names it, and its `user`."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (distribution := DISTRIBUTIONS.get((error.name or "").partition(".")[0])) is None:
            raise
        raise RatnavError(
            f"{user} needs {distribution}, which {sys.executable} lacks; "
            f"run: {sys.executable} -m pip install {distribution}"
        ) from None
    except RuntimeError as error:
        if "LSL binary library" not in str(error):
            raise
        raise RatnavError(
            f"{user} needs liblsl, which pylsl lacks on this platform; install that, as with "
            "'conda install -c conda-forge liblsl', and set PYLSL_LIB to its path"
        ) from None
