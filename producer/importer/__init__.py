"""GPS logs and timetables in, a scenario out. `importing` shows the steps in order."""
