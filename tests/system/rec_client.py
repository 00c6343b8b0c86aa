"""A REC client on a pty, written from the manual's description of the frames."""

import os
import pty
import select
import struct
import tty

from harness import PATIENCE_S, wait_for

MASTER = 16


def crc16_arc(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


def frame(text, destination=MASTER, sender=0):
    body = bytes([destination, sender, len(text)]) + text.encode("latin-1")
    return b"\x55" + body + crc16_arc(body).to_bytes(2, "big") + b"\xaa"


def floats(payload):
    return list(struct.unpack(f"<{len(payload) // 4}f", payload))


class RecClient:
    def __init__(self, link):
        self.fd, self.far_fd = pty.openpty()
        tty.setraw(self.far_fd)
        link.symlink_to(os.ttyname(self.far_fd))
        self.link = link

    def send(self, data):
        while data:
            data = data[os.write(self.fd, data):]

    def has_more(self, within_s):
        return bool(select.select([self.fd], [], [], within_s)[0])

    def _read(self, length):
        data = b""
        while len(data) < length:
            assert self.has_more(PATIENCE_S), "no answer"
            data += os.read(self.fd, length - len(data))
        return data

    def receive(self):
        head = self._read(4)
        payload, tail = self._read(head[3]), self._read(3)
        assert head[:3] == bytes([0x55, 0, MASTER])
        assert tail == crc16_arc(head[1:] + payload).to_bytes(2, "big") + b"\xaa"
        return payload

    def ask(self, text):
        self.send(frame(text))
        return self.receive().decode()

    def number(self, name):
        return float(self.ask(name + "?"))

    def array(self, name, count):
        assert self.ask(name + "?") == str(count)
        return self.receive()

    def per_unit(self, name):
        return [self.receive() for _ in range(int(self.ask(name + "?")))]

    def wait_ready(self):
        """Asks until bmsd answers, past whatever it still owes, and reads up to a last answer."""
        heard = bytearray()

        def is_answered():
            self.send(frame("SWVR?"))
            while frame("2.7", 0, MASTER) not in heard and self.has_more(0.35):
                heard.extend(os.read(self.fd, 65536))
            return frame("2.7", 0, MASTER) in heard

        wait_for(is_answered, "the service port")
        self.send(frame("HWVR?"))
        while not heard.endswith(frame("4.2", 0, MASTER)):
            heard.extend(self._read(1))

    def close(self):
        """The link goes first, or bmsd would follow it to the next test that gets this pty."""
        self.link.unlink()
        os.close(self.fd)
        os.close(self.far_fd)
