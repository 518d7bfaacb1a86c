"""Check each claim of "Fast Similarity Sketching" on fastsim, and write docs/paper.md."""
