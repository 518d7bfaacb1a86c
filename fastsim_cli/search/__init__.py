"""Exact answers from candidates: pairs, groups, queries and comparisons."""
