"""How each paper's network is driven and read."""
