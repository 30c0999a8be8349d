"""One module per subcommand. Its `run` takes the parsed arguments and returns the exit status."""
