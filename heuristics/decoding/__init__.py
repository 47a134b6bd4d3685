"""The decoding of a vector of random keys into a giant tour, and of that into routes."""
