"""Pictures drawn by Matplotlib, which is slow to import, so only the callers that draw do so."""
