"""One module for each subcommand, whose attribute `command` it is."""
