"""Compare groups of curves: their means, their changes from a control, and a shared S."""
