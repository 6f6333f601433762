"""Noise, intervals and flags."""
