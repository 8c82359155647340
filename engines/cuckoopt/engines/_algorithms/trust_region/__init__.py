"""A trust-region method: the engine restarts runs, and a run fits quadratic models."""
