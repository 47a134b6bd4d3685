"""Calling the functions that users write, from compiled code."""
