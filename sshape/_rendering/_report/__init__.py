"""A table as one HTML page that works offline. The templates only lay out what is made here."""
