"""A GTFS timetable as the fixes that its vehicles would log."""
