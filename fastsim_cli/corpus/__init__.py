"""Sketched documents, wherever they are held: in memory, in scratch files or in an index's segments."""
