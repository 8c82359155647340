"""Algorithms that follow an objective which changes over time."""
