"""Standard curves, and the concentrations of the samples that are read from them."""
