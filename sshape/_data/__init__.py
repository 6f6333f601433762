"""The caller's arrays, axes and options, checked and made canonical."""
