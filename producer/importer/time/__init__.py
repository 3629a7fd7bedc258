"""Times as they are written, time zones, and periods."""
