"""What the data support: noise, intervals, flags, estimates and comparisons."""
