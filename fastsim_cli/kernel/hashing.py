"""The hash functions. Stored files depend on every constant here."""

from functools import lru_cache

import numpy as np

from fastsim_cli.arrays import Array

GAMMA = np.uint64(0x9E3779B97F4A7C15)
_DERIVED = 4


def mix(values: Array) -> Array:
    """A bijection on 64 bits: SplitMix64's two multiplying steps. Use its high bits."""
    values = (values ^ values >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    mixed: Array = (values ^ values >> 27) * np.uint64(0x94D049BB133111EB)
    return mixed


def random_words(seed: int, count: int) -> Array:
    """A fixed stream for each seed, so that nothing stored depends on NumPy's generators."""
    start = mix(np.array([seed], np.uint64) + GAMMA)
    words = mix(start + np.arange(1, count + 1, dtype=np.uint64) * GAMMA)
    return words ^ words >> 31


@lru_cache(16)
def hash_key(family: str, seed: int, size: int) -> Array:
    """What a seed turns into: one word for the mixer, and tables for mixed tabulation.

    The tables hold pairs (hash, derived characters) for 8 key bytes and then for the 2t rounds. Single words
    for the 4 derived bytes follow.
    """
    return random_words(seed, 1 if family == "mixer" else 2 * (8 * 256 + 2 * size) + _DERIVED * 256)


def round_hashes(key: Array, values: Array, rounds: Array) -> Array:
    """h_i(a) for every round i and value a, shaped (rounds, values)."""
    if len(key) == 1:
        first = mix(values * GAMMA + key)
        return np.where(rounds[:, None] == 0, first, mix(first + rounds[:, None] * GAMMA))
    pairs = key[: -_DERIVED * 256].reshape(-1, 2)
    derived = key[-_DERIVED * 256 :].reshape(_DERIVED, 256)
    simple = np.zeros((len(values), 2), np.uint64)
    for place in range(8):
        simple ^= pairs[256 * place + (values >> 8 * place & 255)]
    both = simple ^ pairs[8 * 256 + rounds][:, None]
    hashes: Array = both[..., 0]
    for place in range(_DERIVED):
        hashes = hashes ^ derived[place][both[..., 1] >> 8 * place & 255]
    return hashes
