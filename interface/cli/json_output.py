"""JSON on standard output, valid whatever the locale can encode."""

import json
import re
import sys


def print_json(text: str | bytes) -> None:
    text = text.decode() if isinstance(text, bytes) else text
    if (sys.stdout.encoding or "").lower().replace("-", "") != "utf8":
        text = re.sub(r"[^\x00-\x7f]+", lambda found: json.dumps(found[0])[1:-1], text)
    print(text.rstrip(), flush=True)
