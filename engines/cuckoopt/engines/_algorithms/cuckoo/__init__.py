"""Cuckoo search and its published variants, as the papers have them."""
