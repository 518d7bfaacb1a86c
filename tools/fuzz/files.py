"""Fuzz the readers of indexes and of sketch files.

    python tools/fuzz/files.py index|sketch SECONDS [SEED]

Each damaged file is read twice. As it is, the answer must be right or a FastsimError. Then it is read with every
checksum taken for right, as a forger would make them: that may give a wrong answer, but only ever a FastsimError
or one of Python's errors for a value out of range, and never a crash or a hang.
"""

import faulthandler
import random
import re
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path
from unittest import mock

from fastsim_cli import FastsimError, Index
from fastsim_cli.sketch.file import SketchFile
from fastsim_cli.storage import container

TEXTS = [" ".join(f"w{number // 3}x{place}" for place in range(30 + number % 3)) for number in range(12)]
OUT_OF_RANGE = (LookupError, ValueError, TypeError, ArithmeticError, MemoryError)


class AnyChecksum(int):
    __hash__ = int.__hash__

    def __eq__(self, other: object) -> bool:
        return True

    def __ne__(self, other: object) -> bool:
        return False


def make(kind: str, folder: Path) -> Path:
    (folder / "docs").mkdir()
    (folder / "docs/records.jsonl").write_text("".join(f'{{"text": "{text}"}}\n' for text in TEXTS[3:]))
    for number, text in enumerate(TEXTS[:3]):
        (folder / f"docs/{number}.txt").write_text(text)
    commands = {
        "index": [["index", "docs", "--size", "32", "--miss-rate", "0.1"], ["remove", "docs/1.txt"]],
        "sketch": [["sketch", "docs", "--size", "20", "--bits", "12", "-o", "made.sketch"]],
    }
    for command in commands[kind]:
        subprocess.run([sys.executable, "-m", "fastsim_cli", *command, "-q"], cwd=folder, check=True)
    return folder / (".fastsim" if kind == "index" else "made.sketch")


def read(path: Path) -> object:
    if path.is_file():
        sketches = SketchFile(path).read()
        return sketches.scheme, sketches.packed.tolist(), sketches.blank.tolist(), list(sketches.names)
    with Index.open(path) as index:
        return len(index), index.query(TEXTS[0]), index.query(TEXTS[4], containment=True), index.dedupe()


def mutated(data: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, way = rng.randrange(len(data) + 1), rng.random()
        if way < 0.35 and (numbers := [*re.finditer(rb"(?<=[:\[, ])\d+(?=[,\]}])", data)]):
            at, end = rng.choice(numbers).span()
            piece = rng.choice([b"0", b"-1", b"9" * 20, b"%d" % rng.getrandbits(60)]).ljust(end - at)[: end - at]
        elif way < 0.7:
            piece = rng.randbytes(1)
        elif way < 0.97:
            piece = rng.choice([b"\xff", b"\x00", b"\x7f"]) * rng.choice([1, 4, 8])
        else:
            return data[:at] + rng.randbytes(rng.choice([0, 0, 64]))
        data = data[:at] + piece + data[at + len(piece) :]
    return data


def outcome(path: Path, expected: object, tolerated: tuple[type[Exception], ...]) -> str:
    try:
        return "same answer" if read(path) == expected else "another answer"
    except FastsimError:
        return "clear error"
    except tolerated:
        return "value out of range"


def main(kind: str, seconds: str, seed: str = "0") -> None:
    rng, counts, deadline = random.Random(seed), Counter[str](), time.monotonic() + float(seconds)
    warnings.simplefilter("ignore")
    faulthandler.enable()
    # A forged count may ask for more memory than the machine has.
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    with tempfile.TemporaryDirectory() as folder:
        path = make(kind, Path(folder))
        expected = read(path)
        files = {file: file.read_bytes() for file in ([path] if path.is_file() else sorted(path.iterdir()))}
        while time.monotonic() < deadline:
            faulthandler.dump_traceback_later(120, exit=True)
            file = rng.choice(list(files))
            # A new file each time, since the last one may still be mapped.
            file.unlink()
            file.write_bytes(mutated(files[file], rng))
            counts[f"damaged: {outcome(path, expected, ())}"] += 1
            if counts["damaged: another answer"]:
                sys.exit(f"a wrong answer in round {counts.total() // 2} of seed {seed}, from {file.name}")
            with mock.patch.object(container, "checksum", lambda data: AnyChecksum()):
                counts[f"forged: {outcome(path, expected, OUT_OF_RANGE)}"] += 1
            file.unlink()
            file.write_bytes(files[file])
    print(*(f"{count:9,} {name}" for name, count in sorted(counts.items())), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
