"""Benchmark campaigns: their service, their store, and what runs them."""
