"""From public network files to an ordinary, editable case."""
