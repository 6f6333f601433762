"""Step 3: weigh the readings of those tables, and take a clear winner or refuse."""
