"""How the kernels of the default solver and of the smooth fit are compiled, and kept on disk.

It stands apart from both, since the core imports no backend, and backends only its public names.
"""
