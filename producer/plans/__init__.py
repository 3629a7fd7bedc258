"""What a planner does with a plan: score it on a scenario, and write it out."""
