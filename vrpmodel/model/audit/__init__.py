"""Checks that the data and the rules fit each other, made before anything is solved."""
