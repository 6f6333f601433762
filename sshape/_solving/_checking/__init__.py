"""Hold backends to each other."""
