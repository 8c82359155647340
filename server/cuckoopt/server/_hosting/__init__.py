"""Running sessions against a store: the cache, the commits, and the stored form."""
