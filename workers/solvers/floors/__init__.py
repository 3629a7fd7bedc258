"""`auto` where every district has a floor: its own search, prices and tree."""
