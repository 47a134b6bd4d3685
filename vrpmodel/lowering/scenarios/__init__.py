"""Rules that read scenarios are restated as ordinary rules and one function of the route."""
