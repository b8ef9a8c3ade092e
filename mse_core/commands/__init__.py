"""The commands of `mse`: a module each, with `describe(parser)` and `run(arguments)`."""
