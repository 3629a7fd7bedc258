"""The paper's algorithms and its baselines, as published."""
