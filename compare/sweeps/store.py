"""A sweep's folder: `study.json`, and a checksummed file per finished part."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from compare.sweeps.study import Study
from scenarios import InputError
from scenarios.writing import write_text

FORMAT_VERSION = 1


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def read_study(folder: Path) -> Study | None:
    path = folder / "study.json"
    if not path.exists():
        return None
    try:
        record = json.loads(path.read_text("utf-8"))
        if record["version"] != FORMAT_VERSION:
            raise InputError(f"{path} has format version {record['version']}. Upgrade containable to open it.")
        return Study(**record["study"])
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or use another folder.") from None


class Store:
    def __init__(self, folder: Path, study: Study) -> None:
        self.folder, self.study, self.identity = folder, study, _digest(study.to_dict())

    def claim(self) -> None:
        """Start the folder, or make sure that it holds this very study."""
        existing = read_study(self.folder)
        if existing is None:
            if any((self.folder / name).exists() for name in ("parts", "results.csv", "results.parquet")):
                raise InputError(f"{self.folder} has results but no study.json. Choose another folder.")
            record = {"version": FORMAT_VERSION, "containable": version("containable"), "study": self.study.to_dict()}
            write_text(self.folder / "study.json", json.dumps(record, indent=1))
        elif existing != self.study:
            changed = [name for name, value in existing.to_dict().items() if value != getattr(self.study, name)]
            raise InputError(
                f"{self.folder} holds a different study: its {' and '.join(c for c in changed if c != 'part_size')} "
                "differ. Repeat the original command to resume it, or choose another folder."
            )
        for leftover in (*self.folder.glob(".results.*.tmp"), *self.folder.glob("parts/.*.tmp")):
            with suppress(OSError):
                leftover.unlink()

    def _path(self, part: int) -> Path:
        return self.folder / "parts" / f"{part:07d}.json"

    def write_part(self, part: int, rows: list[dict[str, Any]]) -> None:
        record = {"version": FORMAT_VERSION, "rows": rows, "sha256": _digest([self.identity, part, rows])}
        write_text(self._path(part), json.dumps(record))

    def read_part(self, part: int) -> list[dict[str, Any]] | None:
        """None if it is absent, damaged or another study's, and so has to be computed."""
        try:
            record = json.loads(self._path(part).read_text("utf-8"))
            return record["rows"] if record["sha256"] == _digest([self.identity, part, record["rows"]]) else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def rows(self) -> Iterator[dict[str, Any]]:
        for part in range(self.study.parts):
            yield from self.read_part(part) or []
