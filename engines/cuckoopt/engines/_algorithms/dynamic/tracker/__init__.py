"""The tracker: an archive of optima, local search, exploration and change detection."""
