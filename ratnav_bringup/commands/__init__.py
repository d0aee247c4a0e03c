"""The `ratnav` command and its subcommands."""
