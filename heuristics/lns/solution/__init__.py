"""The solution that `lns` edits in place, and the incremental evaluation of insertions."""
