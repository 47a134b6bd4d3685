"""Keeping a run to its clock while code is loaded, or a library is at work."""
