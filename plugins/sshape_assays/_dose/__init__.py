"""Dose responses: potency, efficacy, and whether a compound is active."""
