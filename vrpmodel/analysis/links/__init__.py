"""What the exact methods on routes need to know of a model whose routes affect each other."""
