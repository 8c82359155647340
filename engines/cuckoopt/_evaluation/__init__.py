"""The loop that evaluates an objective, for both `minimize` functions and `cuckoopt run`."""
