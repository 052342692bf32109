"""Games that a network plays from their pixels."""
