"""What the data support: intervals, flags, estimates and comparisons."""
