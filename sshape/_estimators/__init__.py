"""The estimators: exact, smooth, chained and robust."""
