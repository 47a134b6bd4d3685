"""Each module is one command, with its `SUMMARY`, `add_arguments` and `run`."""
