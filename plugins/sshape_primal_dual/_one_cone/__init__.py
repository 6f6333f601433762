"""Fits whose inflection point is given, or which have none."""
