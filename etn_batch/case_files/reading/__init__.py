"""From files as people save them to a validated case: grids, then tables, then rows."""
