"""Write what a planner of an invented town would have: logs, tables and maps.

Usage: python examples/town/make_logs.py FOLDER
"""

import shutil
import sys
from pathlib import Path

from fleetcover.producer.example.town_files import FILES

folder = Path(sys.argv[1])
print(f"Driving two weeks in an invented town, into {folder}.")
for name, text in FILES.items():
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text())
for sweep in Path(__file__).parent.glob("*.toml"):
    shutil.copyfile(sweep, folder / sweep.name)
