"""Live sources, and the commands that a model makes of them. See docs/live.md."""

from .._base.names import publish as _publish
from ._device import LiveWarning
from ._open import open
from ._receivers import Receiver, receiver
from ._record import Prompt, prompts, record
from ._replay import replay
from ._run import Command, run
from ._source import Source, Update
from ._timing import Gap
from ._watch import Levels, watch

__all__ = [
    "Command", "Gap", "Levels", "LiveWarning", "Prompt", "Receiver", "Source", "Update", "open",
    "prompts", "receiver", "record", "replay", "run", "watch",
]  # fmt: skip
_publish(globals())
