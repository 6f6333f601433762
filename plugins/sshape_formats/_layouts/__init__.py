"""Step 2: each layout offers the tables that it sees in those grids."""
