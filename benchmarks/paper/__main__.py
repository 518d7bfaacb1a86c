"""Check each claim of the paper, and write docs/paper.md with its plots. It takes a few minutes."""

import argparse
import sys
import textwrap
import time
from pathlib import Path

from benchmarks.__main__ import describe_machine
from benchmarks.paper import accuracy, figure1, identities, search, timing
from benchmarks.paper.page import FAILED
from benchmarks.workspace import CLONE, say
from fastsim_cli import kernel

SECTIONS = (figure1, accuracy, identities, timing, search)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--docs", type=Path, default=CLONE / "docs", help="where to write (default: docs/)")
    docs = parser.parse_args().docs
    blocks = [
        "# The paper's results, reproduced",
        "fastsim implements *Fast Similarity Sketching* by Dahlgaard, Houen, Langhede and Thorup. This page "
        "checks its claims on fastsim's own code; [sketches.md](sketches.md) shows how to use them.",
        "`python -m benchmarks.paper` writes the page and its plots, and exits with 1 if a claim fails. It "
        "needs matplotlib. Every figure but the times is seeded, and is the same on any machine. The times "
        f"are from {describe_machine()}, with the {kernel.PATH} kernel.",
    ]
    for module in SECTIONS:
        start = time.process_time()
        blocks += module.section(docs)
        say(f"{module.__name__} took {time.process_time() - start:.0f} s of CPU")
    wrapped = [block if block[0] in "#|!" else textwrap.fill(block, 110, break_on_hyphens=False) for block in blocks]
    page = "\n\n".join(wrapped) + "\n"
    (docs / "paper.md").write_text(page, encoding="utf-8")
    say(f"wrote {docs / 'paper.md'}; {page.count(FAILED)} rows fail")
    return int(FAILED in page)


if __name__ == "__main__":
    sys.exit(main())
