"""Convex fits to the prefixes that matter, in one pass from each end of the data."""
