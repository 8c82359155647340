"""A session's rules, on plain types and arrays. They touch no socket and no disk."""
