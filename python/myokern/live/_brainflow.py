"""The boards that BrainFlow drives."""

import difflib
import time
from contextlib import suppress
from typing import Any

from .._base.errors import listing
from .._base.extras import require
from .._recording.names import numbered
from ._device import POLL, Device, Piece, split_settings

_PAUSE = 0.002  # seconds between looks, since BrainFlow has no read that waits


class Board(Device):
    """`NAME[,setting=value...]`. Its other rows hold counters, times, markers and motion."""

    buffers = True

    def __init__(self, address: str, timeout: float) -> None:
        shim = require("brainflow.board_shim", "brainflow", "a brainflow: address")
        self._error = shim.BrainFlowError
        name, settings = split_settings(address)
        number, parameters = _board_number(shim, name), _parameters(shim, settings)
        shim.BoardShim.disable_board_logger()
        try:
            self._board = shim.BoardShim(number, parameters)
            about = shim.BoardShim.get_board_descr(self._board.get_board_id())
            if not about.get("emg_channels"):
                kinds = (
                    key.removesuffix("_channels") for key in about if key.endswith("_channels")
                )
                raise ValueError(f"the board has no EMG channels, only {listing(kinds)}")
            self._board.prepare_session()
            self._board.start_stream()
        except self._error as error:
            self.close()
            raise ConnectionError(
                f"BrainFlow cannot start it ({error}); settings follow the name, as in "
                "brainflow:cyton,serial_port=COM3"
            ) from None
        self._rows, self._stamps = about["emg_channels"], about["timestamp_channel"]
        self.fs = float(about["sampling_rate"])
        self.channels, self.units = numbered(len(self._rows)), ["uV"] * len(self._rows)

    def read(self) -> Piece | None:
        deadline = time.monotonic() + POLL
        try:
            while not self._board.get_board_data_count():
                if time.monotonic() >= deadline:
                    return None
                time.sleep(_PAUSE)
            table = self._board.get_board_data()
        except self._error as error:
            raise ConnectionError(str(error)) from None
        return Piece(table[self._rows], float(table[self._stamps, -1]))

    def close(self) -> None:
        with suppress(self._error, AttributeError):  # It may never have started.
            self._board.release_session()


def _board_number(shim: Any, name: str) -> int:
    boards = {board.name.lower().removesuffix("_board"): int(board) for board in shim.BoardIds}
    boards |= {str(number): number for number in boards.values()}
    key = name.lower().replace("-", "_").removesuffix("_board")
    if key not in boards:
        names = [board for board in boards if board[0].isalpha() and board != "no"]
        near = difflib.get_close_matches(key, names, 5, 0.5) or names
        raise ValueError(f"BrainFlow has no board {name!r}; it has {listing(near, 100)}")
    return boards[key]


def _parameters(shim: Any, settings: dict[str, str]) -> Any:
    parameters = shim.BrainFlowInputParams()
    for key, text in settings.items():
        if key not in vars(parameters):
            raise ValueError(
                f"BrainFlow has no setting {key!r}; it has {listing(vars(parameters), 20)}"
            )
        value: str | int = text
        if key == "master_board":
            value = _board_number(shim, text)
        elif isinstance(getattr(parameters, key), int):
            if not text.isdecimal():
                raise ValueError(f"{key} must be a whole number, not {text!r}")
            value = int(text)
        setattr(parameters, key, value)
    return parameters
