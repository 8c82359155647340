"""The stored form of checkpoints, sessions and campaigns, and results as JSON."""
