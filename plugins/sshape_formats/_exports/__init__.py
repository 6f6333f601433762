"""Readers for files whose format is known, so that nothing about them need be guessed."""
