"""What producers and workers share: the model, its files, and the store."""
