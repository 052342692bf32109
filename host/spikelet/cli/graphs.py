"""Commands on NIR graphs."""
