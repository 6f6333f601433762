"""Step 4: cut the chosen table into curves, and join plate maps and controls to them."""
