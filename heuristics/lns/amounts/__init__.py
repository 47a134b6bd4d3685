"""Ruin and recreate for models that decide amounts."""
