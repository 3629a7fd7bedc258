"""Where the store and the monitor listen unless told, in Python and on the command line."""

from pathlib import Path

HOST = "127.0.0.1"
STORE_PORT = 6379
STORE_FOLDER = Path("fleetcover-store")
MONITOR_PORT = 9464
