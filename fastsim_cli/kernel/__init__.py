"""Batches in, arrays out."""

from fastsim_cli.kernel.twin import *  # noqa: F403
