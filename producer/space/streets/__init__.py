"""Street segments as cells: the network, and the matching of fixes to it."""
