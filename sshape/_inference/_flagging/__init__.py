"""The flags, which say when an estimate would mislead."""
