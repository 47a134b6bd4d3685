"""Random numbers, copying and locking for compiled code."""
