"""Cones and their certificates, the contract of a backend, and cross-validation."""
