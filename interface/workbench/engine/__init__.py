"""What runs outside the service: in an import's own process, or in one that holds a scenario."""
