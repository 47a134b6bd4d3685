"""The usual baselines of a comparison, in their textbook forms, on the shared moves."""
