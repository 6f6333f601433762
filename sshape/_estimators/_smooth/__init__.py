"""The smooth S-shaped fit. docs/method.md describes the method."""
