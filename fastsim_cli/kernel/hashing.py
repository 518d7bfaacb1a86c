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


def _later_values(hashes: Array, rounds: Array) -> Array:
    """The mixer's rounds after the first, from that round's hashes.

    A small set takes about t ln t of these, so they are made of 32-bit steps, which vectors do several times
    faster. The second product picks the bin. The first one's top half leads the value, and so picks the winner.
    """
    first = hashes.astype(np.uint32) + rounds.astype(np.uint32)[:, None] * np.uint32(0x9E3779B9)
    first = (first ^ first >> 16) * np.uint32(0x21F0AAAD)
    second = first ^ (hashes >> 32).astype(np.uint32)
    second = (second ^ second >> 15) * np.uint32(0x735A2D97)
    values: Array = (first >> 16).astype(np.uint64) << 32 | second
    return values


def round_values(key: Array, values: Array, rounds: Array) -> Array:
    """h_i(a) in 48 bits for every round i and value a, shaped (rounds, values). The low 32 pick the bin."""
    if len(key) == 1:
        hashes = mix(values * GAMMA + key)
        return np.where(rounds[:, None] == 0, hashes >> 16, _later_values(hashes, rounds))
    pairs = key[: -_DERIVED * 256].reshape(-1, 2)
    derived = key[-_DERIVED * 256 :].reshape(_DERIVED, 256)
    simple = np.zeros((len(values), 2), np.uint64)
    for place in range(8):
        simple ^= pairs[256 * place + (values >> 8 * place & 255)]
    both = simple ^ pairs[8 * 256 + rounds][:, None]
    hashes = both[..., 0]
    for place in range(_DERIVED):
        hashes = hashes ^ derived[place][both[..., 1] >> 8 * place & 255]
    return hashes >> 16
