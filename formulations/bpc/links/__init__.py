"""Branch-and-price for links, by branching on time windows (Dohn, Rasmussen and Larsen, 2011)."""
