"""Rules across routes, as variables and rows of the master."""
