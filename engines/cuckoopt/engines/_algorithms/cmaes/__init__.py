"""CMA-ES: the engine restarts runs, and a run samples and updates a distribution."""
