"""What runs an algorithm: proposals by id, the budget, repeats and checkpoints."""
