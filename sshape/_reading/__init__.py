"""Read the files that people save: bytes, then a grid of text, then columns, then curves."""
