"""The stored form of checkpoints, sessions and campaigns."""
