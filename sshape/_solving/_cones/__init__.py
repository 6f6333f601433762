"""Cones, curves, the certificate and the searches over inflection points."""
