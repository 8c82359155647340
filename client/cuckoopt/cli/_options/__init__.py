"""Options that several subcommands share, and what they set going."""
