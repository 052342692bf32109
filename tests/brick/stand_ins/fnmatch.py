def fnmatch(name, pattern):
    """Only a `*` at the end is understood."""
    return name.startswith(pattern[:-1]) if pattern.endswith("*") else name == pattern
