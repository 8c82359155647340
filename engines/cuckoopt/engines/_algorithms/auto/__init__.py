"""`auto`, the default: a sequence of methods, chosen as the search goes."""
