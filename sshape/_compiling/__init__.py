"""How the kernels of the default solver and of the smooth fit are compiled, and kept on disk."""
