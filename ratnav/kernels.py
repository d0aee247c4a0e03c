"""Compiles hot loops with Numba, and keeps them for the next run where that is safe."""

import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from typing import Any

from numba import config, njit

_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Numba's `njit`, with a cache that is dropped when anything that the kernel uses changes.

    Numba itself watches only the kernel's own file, though it compiles in the functions and
    constants of others. Where nothing can be written, the kernel is compiled in each run.
    """
    if function is None:
        return functools.partial(kernel, **options)
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    try:
        compiled = njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)
    index = compiled._cache._cache_file
    index._source_stamp = index._source_stamp, _digest(function.__module__)
    return compiled


@functools.cache
def _digest(module: str) -> str:
    """Of a module's source, and of all that it imports from its own package and from the base."""
    packages = (module.partition(".")[0], "ratnav")
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name in sources or name not in sys.modules or name.partition(".")[0] not in packages:
            continue
        sources[name] = inspect.getsource(sys.modules[name])
        for origin, names, whole in _IMPORT.findall(sources[name]):
            waiting += [origin, whole, *(f"{origin}.{part}" for part in re.findall(r"\w+", names))]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()
