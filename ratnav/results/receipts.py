"""Receipts say which files of a folder each result wrote, so that a user's own are told apart."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from ratnav.files.claim import PREFIX, Claim, is_within


@dataclass(frozen=True)
class Receipt:
    """The SHA-256 of each file of a result, and whether its own folder was one of its inputs."""

    files: dict[str, str]
    in_input: bool = False

    def unchanged(self, folder: Path) -> set[str]:
        """Those of its files that are still as they were written."""
        there = (n for n in self.files if is_within(folder, n) and (folder / n).is_file())
        return {name for name in there if _digest(folder / name) == self.files[name]}


def receipt_name(key: str) -> str:
    """The receipt of the result whose main file is `key`."""
    return f"{PREFIX}{key}.json"


def read_receipts(folder: Path) -> dict[str, Receipt]:
    """Each by its own file's name. A damaged one vouches for nothing."""
    receipts = {}
    for path in folder.glob(receipt_name("*")):
        receipts[path.name] = Receipt({})
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(path.read_text())
            receipts[path.name] = Receipt(dict(stored["files"]), bool(stored["in_input"]))
    return receipts


def stage_receipt(claim: Claim, key: str, in_input: bool = False) -> None:
    """Add a receipt for all that is staged."""
    receipt = Receipt({name: _digest(claim.staging / name) for name in claim.staged()}, in_input)
    (claim.staging / receipt_name(key)).write_text(json.dumps(asdict(receipt), indent=1))


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()
