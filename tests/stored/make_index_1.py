"""Makes index-1/, the stored index that pins format 1. A released format's index is never made again."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from fastsim_cli import Index

JAM = "stone the plums and simmer them with sugar until the jam sets on a cold plate"
SOURCES = {
    "docs/jam.txt": JAM,
    "docs/out.txt": JAM,
    "docs/long.txt": " ".join(f"w{n}" for n in range(1500)),
    "docs/r.jsonl": (
        f'{{"id": "k", "body": "{JAM} today"}}\n'
        "oops\n"
        '{"id": "out", "body": "iron gate"}\n'
        '{"body": "港口今天起雾了"}\n'
    ),
}


def make():
    """Write SOURCES and the index .fastsim in the current folder."""
    os.mkdir("docs")
    for name, text in SOURCES.items():
        Path(name).write_text(text, encoding="utf-8")
    with Index.create(".fastsim", width=3, size=64, seed=1, min_threshold=0.7) as index:
        index.update("docs", text_field="body", id_field="id")
        index.remove("docs/out.txt")
        index.remove("out")
        index.add("note", JAM)


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        make()
        shutil.copytree(".fastsim", target)
