"""Acting on the groups: a copy of the inputs without their duplicates, or a list that is safe to delete."""

from fastsim_cli.cleaning.output import Cleaned, write_cleaned
from fastsim_cli.cleaning.stale import check_listable
from fastsim_cli.cleaning.target import Target, plan_output

__all__ = ["Cleaned", "Target", "check_listable", "plan_output", "write_cleaned"]
