"""Files that fastsim writes: one checksummed container, mapped into memory and replaced atomically."""
