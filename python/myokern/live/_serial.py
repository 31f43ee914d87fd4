"""A serial port, through pyserial."""

from .._base.errors import listing
from .._base.extras import require
from ._bytes import Bytes
from ._device import POLL, split_settings

_BAUD = "115200"


class Port(Bytes):
    """`PORT[,baud=N]`."""

    buffers = True

    def __init__(self, address: str, timeout: float) -> None:
        serial = require("serial", "serial", "a serial: address")
        name, settings = split_settings(address)
        baud = settings.pop("baud", _BAUD)
        if settings or not baud.isdecimal() or not int(baud):
            raise ValueError("a port's one setting is its speed, as in serial:COM3,baud=9600")
        self.advice = f": is it set to {baud} baud? Give another as in serial:{name},baud=9600"
        try:
            # Two readers of one port would each get half of the bytes.
            self._port = serial.Serial(name, int(baud), timeout=POLL, exclusive=True)
        except OSError as error:
            raise ConnectionError(f"{error.strerror or error}; {_ports()}") from None
        try:
            self.start(timeout, midway=True)
        except BaseException:
            self.close()
            raise

    def receive(self) -> bytes:
        data: bytes = self._port.read(1)
        return data + self._port.read(self._port.in_waiting) if data else data

    def close(self) -> None:
        self._port.close()


def _ports() -> str:
    found = require("serial.tools.list_ports", "serial", "a serial: address").comports()
    names = listing(f"{port.device} ({port.description})" for port in found)
    return f"the ports are {names}" if found else "no serial port was found"
