"""From a TOML file to scenarios."""
