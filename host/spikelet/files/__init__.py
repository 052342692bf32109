"""Text, CSV and TOML as people save them, and outputs that appear whole."""
