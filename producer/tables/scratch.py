"""Room on disk for what does not fit in memory."""

import tempfile

from fleetcover.common.errors import FleetcoverError


def no_scratch_room(error: OSError) -> FleetcoverError:
    return FleetcoverError(
        f"{tempfile.gettempdir()}: a temporary file cannot be written: {error.strerror}; make room "
        f"there, or set TMPDIR to a folder on a larger disk"
    )
