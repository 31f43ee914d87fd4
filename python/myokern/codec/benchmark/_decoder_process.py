"""The script that `_isolation` runs: it decodes streams in a process where no encoder ever ran."""

import os
import pickle
import sys
from typing import Any


def _serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):  # A decoder may print, and has done so once already.
        os.dup2(nowhere, descriptor)
    sys.path[:] = pickle.load(requests)
    import numpy as np

    decoders: dict[int, Any] = {}
    while True:
        action, key, data = pickle.load(requests)
        result: Any = None
        try:
            if action == "load":
                decoders[key] = pickle.loads(data)
            else:
                result = np.asarray(decoders[key](data))
        except Exception as error:
            result = f"{type(error).__name__}: {error}"
        pickle.dump(result, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
