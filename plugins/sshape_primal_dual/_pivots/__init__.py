"""Algorithm 2: keep one convex fit optimal, pivot by pivot, as points are added to it."""
