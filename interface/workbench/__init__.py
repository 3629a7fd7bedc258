"""A planner's projects: their files, imports, plans and campaigns. The service shows them."""
