"""From paths to batches of UTF-8 documents."""
