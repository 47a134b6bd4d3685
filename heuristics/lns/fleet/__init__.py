"""The steps that change the fleet in use: its size, its vehicle types and its depots."""
