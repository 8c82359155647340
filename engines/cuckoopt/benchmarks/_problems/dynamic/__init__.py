"""Suites whose problems change as they are evaluated."""
