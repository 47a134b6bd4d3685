"""Which values differ between scenarios, and their tables."""
