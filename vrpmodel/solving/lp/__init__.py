"""The linear programming that searches and exact methods share."""
