"""What the command prints: messages, tables, reports and progress."""
