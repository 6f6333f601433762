"""Step 4: propose how the chosen table is cut into curves, and then follow that proposal."""
