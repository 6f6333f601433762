"""Find the tables in a grid, from its structure alone: down columns, along rows or in plates."""
