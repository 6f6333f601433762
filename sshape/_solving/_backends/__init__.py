"""The backend contract, the registry, and guarded calls."""
