"""The smooth S-shaped fit. docs/smooth.md describes the method."""
