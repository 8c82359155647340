"""Sheets: points that go out as CSV, and come back with their values."""
