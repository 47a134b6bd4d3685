"""Deriving the resource graph of each pricing problem from the rules."""
