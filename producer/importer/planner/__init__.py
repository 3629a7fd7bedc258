"""The planner's own tables: the vehicles' terms, and the places that matter."""
