"""A search for the number of consecutive facility visits that the customers need."""
