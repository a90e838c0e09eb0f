"""The subcommands of `epiflow`; each has `main(arguments)`."""
