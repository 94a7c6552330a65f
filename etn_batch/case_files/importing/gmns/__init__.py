"""Roads as GMNS tables: node.csv, link.csv and config.csv."""
