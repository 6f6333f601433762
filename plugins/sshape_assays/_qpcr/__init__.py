"""Real-time PCR: which wells amplified, their Cq, and from those amounts and expression."""
