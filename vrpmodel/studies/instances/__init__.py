"""The instances of a study: finding, loading and comparing them."""
