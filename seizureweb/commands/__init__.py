"""A module per command, each with `run(arguments)`. They call what the jobs call."""
