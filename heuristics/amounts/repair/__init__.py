"""Greedy insertion for the customers that a plan with amounts leaves short."""
