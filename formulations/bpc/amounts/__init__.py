"""Branch-and-cut for decided amounts, on a relaxation that has no vehicle index."""
