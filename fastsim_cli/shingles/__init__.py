"""What a word and a shingle are. The kernel's C code is tested against this definition."""
