"""An invented town, for the manual and for the workbench's example."""
