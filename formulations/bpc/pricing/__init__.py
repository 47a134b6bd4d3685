"""The pricing problems, which find routes of negative reduced cost."""
