"""How readings scatter about a curve. The estimators build on it."""
