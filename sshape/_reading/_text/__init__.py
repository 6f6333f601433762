"""What text means: a number, a time, or the name of a column. Every step asks."""
