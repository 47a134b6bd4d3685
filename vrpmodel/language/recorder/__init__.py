"""The recorder validates the statements of a constraint and adds them to the recording."""
