"""Tensored locality-sensitive hashing: from sketches to candidates."""
