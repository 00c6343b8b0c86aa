"""A Modbus unit on a pty that owes nothing to bmsd-sim: it repeats frames that it is given."""

import os
import select
import threading
import tty

# From syssi/esphome-seplos-bms, moved to address 0; the flags are the example in Seplos's document.
SEPLOS = {
    "00 04 1000 0011": "00 04 22 14CD FF77 6B40 80E8 0122 0340 03E7 000A 0CFF 0B7F 0D00 0CFF 0B81"
    "0B7E 0000 00B4 00B4",
    "00 04 1100 001A": "00 04 34 0CFF 0CFF 0D00 0D00 0D00 0CFF 0D00 0CFF 0D00 0D00 0D00 0D00 0D00"
    "0CFF 0CFF 0D00 0B82 0B7F 0B81 0B7E 0AAB 0AAB 0AAB 0AAB 0B8C 0B7F",
    "00 01 1200 0090": "00 01 12 00 00 00 00 00 00 00 00 10 00 00 00 00 00 00 03 00 00",
}

# From gonzalop/wombatt.
EG4 = {
    "02 03 0000 0027": "02 03 4E 14F6 0078 0D1A 0D19 0D1B 0D1B 0D1A 0D1B 0D1A 0D1B 0D1A 0D1B 0D1A"
    "0D1A 0D1A 0D1B 0D1A 0D1A 0019 001B 0018 0061 0064 0064 0061 0001 0000 0000 0000 0000 000B"
    "1575 2A00 1818 1818 0000 0010 03E8 0000",
}


def sealed(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


class Replay:
    """Refuses what it has no frame for. `preamble` goes out before each reply."""

    def __init__(self, link, frames, preamble=b"", chatter=b""):
        self.frames = {sealed(bytes.fromhex(q)): bytes.fromhex(a) for q, a in frames.items()}
        self.preamble = preamble
        self.chatter = chatter
        self.requests = []
        self.is_stopping = False

        self.near, self.far = os.openpty()
        tty.setraw(self.far)
        link.symlink_to(os.ttyname(self.far))
        self.link = link
        self.thread = threading.Thread(target=self._serve, daemon=True)

    def _answer(self, request):
        self.requests.append(request)
        refusal = bytes([request[0], request[1] | 0x80, 2])
        if any(known[0] == request[0] for known in self.frames):
            os.write(self.near, self.preamble + sealed(self.frames.get(request, refusal)))

    def _serve(self):
        heard = b""
        while not self.is_stopping:
            if select.select([self.near], [], [], 0.05)[0]:
                heard += os.read(self.near, 8 - len(heard))
            else:
                os.write(self.near, self.chatter)
            if len(heard) == 8:
                self._answer(heard)
                heard = b""

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *exception):
        """The link goes first, or bmsd would follow it to the next test that gets this pty."""
        self.link.unlink()
        self.is_stopping = True
        self.thread.join()
        os.close(self.near)
        os.close(self.far)
