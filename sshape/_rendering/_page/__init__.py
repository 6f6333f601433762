"""A table as one HTML page that works offline."""
