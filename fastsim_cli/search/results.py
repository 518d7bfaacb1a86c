"""What searches return."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastsim_cli.arrays import Array


class Links(NamedTuple):
    """Scored pairs of rows, in the order that they are reported.

    For groups, `first` is the kept document and `second` its duplicate, and a group's links are consecutive.
    """

    first: Array
    second: Array
    scores: Array

    @classmethod
    def join(cls, many: Sequence[Links]) -> Links:
        empty = cls(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))
        return cls(*map(np.concatenate, zip(empty, *many, strict=True)))

    def take(self, selection: Array | slice) -> Links:
        return Links(self.first[selection], self.second[selection], self.scores[selection])


class Match(NamedTuple):
    """An indexed document that is like a query."""

    name: str
    jaccard: float
    containment: float | None = None
    """The share of the query that lies inside the document, when that was asked for."""


class Comparison(NamedTuple):
    """How alike two texts are. All but `estimate` are exact."""

    jaccard: float
    estimate: float
    a_in_b: float
    b_in_a: float
