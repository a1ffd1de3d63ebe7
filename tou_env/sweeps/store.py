"""Finished cells on disk, one JSON file each, named by their fingerprints."""

import hashlib
import json
from pathlib import Path
from typing import Any

from tou_env.errors import InputError
from tou_env.files import PathLike, check_writable, read_json, write_text


class Store:
    """A folder of cells. Without a folder nothing is kept."""

    def __init__(self, folder: PathLike | None) -> None:
        self._folder = None if folder is None else Path(folder)
        if self._folder is not None:
            check_writable(self._folder / "cell.json")

    def load(self, keys: list[str]) -> dict[str, Any]:
        """The outcomes that are saved under any of `keys`. A damaged file counts as missing."""
        found = {}
        for key in keys if self._folder is not None else ():
            try:
                document = read_json(self._path(key))
            except InputError:
                continue
            if isinstance(document, dict) and document.get("check") == _check(key, document.get("outcome")):
                found[key] = document.get("outcome")
        return found

    def save(self, key: str, outcome: Any) -> None:
        """Keep one outcome."""
        if self._folder is not None:
            write_text(self._path(key), json.dumps({"check": _check(key, outcome), "outcome": outcome}) + "\n")

    def _path(self, key: str) -> Path:
        assert self._folder is not None
        return self._folder / f"{key}.json"


def _check(key: str, outcome: Any) -> str:
    return hashlib.sha256(json.dumps([key, outcome]).encode()).hexdigest()[:16]
