"""The parameters of the paper's Theorem 2, for a goal and a number of documents.

K and L are the paper's. An experiment fails if the document sought shares no key with the query, or if it has
too many matches and the random pick is under j2. At most L² of the matches are expected to be under j2, so by
Markov's inequality the second chance is at most 1/CROWDED. docs/paper.md measures the first: with
BLOCK_FACTOR as it is, the two together stay under e^-2, and so EXPERIMENT_FACTOR is 1/2.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from fastsim_cli.errors import BadValue
from fastsim_cli.settings import check_miss_rate, check_threshold

BLOCK_FACTOR = 4  # c, in S = ⌈cK/j1⌉
EXPERIMENT_FACTOR = 0.5  # c', in M = ⌈c' ln(1/ε)⌉
CROWDED = 32  # 2C: an experiment with more than 2CL² matches picks one at random.

DEFAULT_THRESHOLD, DEFAULT_ACCEPT = 0.8, 0.5
_LEAST_GAP = 0.01


class Goal(NamedTuple):
    """If a document reaches `threshold` (j1), find one at `accept` (j2) or more, bar `miss_rate` (ε)."""

    threshold: float
    accept: float
    miss_rate: float

    @classmethod
    def checked(cls, threshold: float, accept: float, miss_rate: float) -> Goal:
        goal = cls(check_threshold(threshold), check_threshold(accept, "accept"), check_miss_rate(miss_rate))
        if goal.accept > goal.threshold:
            raise BadValue(
                f"--accept {goal.accept:g} is above --threshold {goal.threshold:g}. It is the least "
                "that a match may score, so lower it, or raise --threshold."
            )
        return goal

    def with_gap(self) -> Goal:
        if round(self.threshold - self.accept, 12) < _LEAST_GAP:
            raise BadValue(
                f"--full-keys needs --accept ({self.accept:g}) at least {_LEAST_GAP} below --threshold "
                f"({self.threshold:g}). The wider the gap, the smaller the tables."
            )
        return self

    def serves(self, other: Goal) -> bool:
        return self.threshold <= other.threshold and self.accept >= other.accept and self.miss_rate <= other.miss_rate


class FullPlan(NamedTuple):
    key_size: int  # K
    half_keys: int  # L
    experiments: int  # M
    block: int  # S
    small_words: int  # The small filter is the start of the large one. Both are counted in 64-bit words.
    large_words: int

    @property
    def tables(self) -> int:
        return self.experiments * self.half_keys**2

    @property
    def sketch_size(self) -> int:
        return 2 * self.experiments * self.key_size * self.block


def _ceiling(value: float) -> int:
    """The same on every platform, whose logarithms may differ in the last place."""
    return max(1, math.ceil(round(value, 9)))


def plan_full_keys(goal: Goal, documents: int) -> FullPlan:
    """The plan changes only where K does, each time that the documents grow by a factor of 1/j2²."""
    log_growth, log_misses = -2 * math.log(goal.accept), -math.log(goal.miss_rate)
    key_size = _ceiling(math.log(max(documents, 1)) / log_growth)
    log_documents = key_size * log_growth
    # A document under j2 beats one at j1 on t bits with a chance of about exp(-t gap²).
    gap = (goal.threshold - goal.accept) / 2
    small = _ceiling((log_documents + log_misses + math.log(8)) / gap**2 / 64)
    return FullPlan(
        key_size,
        half_keys=6 * _ceiling(goal.threshold**-key_size),
        experiments=_ceiling(EXPERIMENT_FACTOR * log_misses),
        block=_ceiling(BLOCK_FACTOR * key_size / goal.threshold),
        small_words=small,
        large_words=max(2 * small, _ceiling(log_documents**2 * log_misses / 64)),
    )


def least_equal_bits(goal: Goal, plan: FullPlan) -> float:
    """The large filter's bar. By Hoeffding's inequality a document at j2 is under it with chance ε/8."""
    bits = 64 * plan.large_words
    return bits * (1 + goal.accept) / 2 - math.sqrt(bits * math.log(8 / goal.miss_rate) / 2)
