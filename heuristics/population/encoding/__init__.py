"""Plans as strings of customers and separators, and how they are evaluated and edited."""
