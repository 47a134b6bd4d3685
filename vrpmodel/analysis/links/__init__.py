"""What the exact methods need to know of links, and of times that several routes decide."""
