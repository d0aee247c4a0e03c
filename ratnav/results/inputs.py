"""The files that a run was given or has read, under whatever name or link."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ratnav.errors import InputError

NEVER_REPLACED = "is an input, or part of one, and is never replaced"
_Identity = tuple[int, int]
_watchers: list[Callable[[_Identity], None]] = []


class Inputs:
    """Starts with the files and folders that were `given`."""

    def __init__(self, given: Iterable[str | Path] = ()) -> None:
        spellings = (each for path in given for each in (path, os.path.expanduser(path)))
        self._found = set(filter(None, map(_identity, spellings)))

    def __contains__(self, path: Path) -> bool:
        return _identity(path) in self._found

    def folder_of(self, path: Path) -> Path | None:
        """The nearest of them that holds a path, at any depth."""
        return next((up for up in (path.parent.resolve() / path.name).parents if up in self), None)

    @contextmanager
    def watch(self, outputs: Iterable[Path]) -> Iterator[None]:
        """Add each file that Python opens: a track beside its recording, or a parameter's file.

        Opening one of `outputs` raises `InputError`, so that no work is done in vain.
        """
        doomed = {_identity(path): path for path in outputs}

        def note(identity: _Identity) -> None:
            self._found.add(identity)
            if identity in doomed:
                raise InputError(f"{doomed[identity]}: {NEVER_REPLACED}; choose another --out")

        _listen()
        _watchers.append(note)
        try:
            yield
        finally:
            _watchers.remove(note)


@functools.cache
def _listen() -> None:
    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _watchers and os.path.isfile(arguments[0]):
            _watchers[-1](_identity(arguments[0]) or (0, 0))

    sys.addaudithook(hear)


def _identity(path: str | Path) -> _Identity | None:
    with suppress(OSError, ValueError):
        found = os.stat(path)
        return found.st_dev, found.st_ino
    return None
