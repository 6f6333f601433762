"""Thermal melts: the temperature at which a protein, or anything else, changes its state."""
