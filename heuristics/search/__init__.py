"""What every search shares: stopping rules, threads, starting plans and neighbour lists."""
