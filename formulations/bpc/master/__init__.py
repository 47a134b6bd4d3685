"""The restricted master problem: its rows, its columns and its duals."""
