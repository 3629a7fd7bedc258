"""Street networks as they are published, and the visits that fixes make to them."""
