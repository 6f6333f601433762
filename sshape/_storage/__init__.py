"""Saved fits, pickles and their migrations."""
