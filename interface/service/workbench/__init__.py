"""The workbench's routes and pages."""
