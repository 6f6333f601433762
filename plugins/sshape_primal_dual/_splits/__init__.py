"""Algorithm 1: the best split into a convex and a concave side that join up."""
