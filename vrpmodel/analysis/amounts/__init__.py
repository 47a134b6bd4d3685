"""The shapes of the rules that read decided amounts."""
