"""The compiled function that runs a route in all scenarios."""
