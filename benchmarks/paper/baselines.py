"""The sketches that the paper compares with. Each takes sets and a seed, and gives a row for each set."""

import numpy as np

from fastsim_cli.arrays import Array
from fastsim_cli.kernel.hashing import mix


def minhash(sets: list[Array], size: int, seed: int) -> Array:
    """t×MinHash: t hash functions, and the least value of each."""
    salts = np.random.default_rng(seed).integers(2**64, size=size, dtype=np.uint64)
    sketches = np.full((len(sets), size), 2**64 - 1, np.uint64)
    step = max(1, (1 << 14) // size)
    for sketch, members in zip(sketches, sets, strict=True):
        hashed = mix(members)
        for start in range(0, len(members), step):
            np.minimum(sketch, mix(hashed[start : start + step, None] + salts).min(axis=0), out=sketch)
    return sketches


def _one_permutation(sets: list[Array], size: int, random: np.random.Generator) -> Array:
    """Each element gets one truly random bin and value. An empty bin holds infinity."""
    universe = np.unique(np.concatenate(sets))
    bins, values = random.integers(size, size=len(universe)), random.random(len(universe))
    sketches = np.full((len(sets), size), np.inf)
    for sketch, members in zip(sketches, sets, strict=True):
        at = universe.searchsorted(members)
        np.minimum.at(sketch, bins[at], values[at])
    return sketches


def _first_filled(sketches: Array, probes: Array) -> tuple[Array, Array]:
    """For bin i, the value in the first of the bins `probes[i]` that has one, and how many came before it."""
    seen = sketches[:, probes]
    skipped = np.isfinite(seen).argmax(axis=2)
    return np.take_along_axis(seen, skipped[..., None], axis=2)[..., 0], skipped


def densified_by_direction(sets: list[Array], size: int, seed: int) -> Array:
    """Shrivastava and Li, 2014: an empty bin copies the nearest full one to its left or right, by a coin."""
    random = np.random.default_rng(seed)
    sketches = _one_permutation(sets, size, random)
    probes = (np.arange(size)[:, None] + random.choice([-1, 1], (size, 1)) * np.arange(size)) % size
    values, distance = _first_filled(sketches, probes)
    return values + distance


def densified_by_probing(sets: list[Array], size: int, seed: int) -> Array:
    """Shrivastava, 2017: an empty bin tries random bins until it finds a full one."""
    random = np.random.default_rng(seed)
    sketches = _one_permutation(sets, size, random)
    probes = random.integers(size, size=(size, 40 * size))
    probes[:, 0] = np.arange(size)
    return _first_filled(sketches, probes)[0]
