"""The data folder: what is built once and kept, scratch space, and the saved results."""

import json
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CLONE = Path(__file__).resolve().parents[1]

Row = dict[str, Any]
Table = tuple[str, list[Row]]


@dataclass(frozen=True)
class Workspace:
    data: Path
    spdx: Path = CLONE.parent / "shared" / "data" / "spdx"
    corpora: tuple[str, ...] = ("spdx", "arch", "tree", "records")
    all_peers: bool = False
    reuse_peers: bool = False

    def cached(self, name: str, build: Callable[[Path], object]) -> Path:
        """The file or folder `name`, which `build` makes if it is not there. It appears whole."""
        path = self.data / name
        if not path.exists():
            say(f"building {path}")
            with self.scratch() as scratch:
                build(scratch / path.name)
                path.parent.mkdir(parents=True, exist_ok=True)
                (scratch / path.name).rename(path)
        return path

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        self.data.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="scratch-", dir=self.data))
        try:
            yield folder
        finally:
            shutil.rmtree(folder)

    def save(self, name: str, result: object) -> None:
        path = self.data / "results" / f"{name}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result, indent=1) + "\n")

    def load(self, name: str) -> Any:
        """What was last saved under this name, or None."""
        path = self.data / "results" / f"{name}.json"
        return json.loads(path.read_text()) if path.exists() else None


def say(message: str) -> None:
    print(f"benchmark: {message}", file=sys.stderr, flush=True)
