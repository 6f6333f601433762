"""What is estimated of a curve. Every output reads these, and decides nothing itself."""
