"""A stretch of network on loopback that can be broken in the ways that real ones break."""

import ctypes
import socket
import struct
import threading
from contextlib import contextmanager, suppress

_SO_ATTACH_FILTER, _SO_DETACH_FILTER = 26, 27
_LOAD_RANDOM, _JUMP_IF_GREATER, _RETURN = (0x20, 0, 0, 0xFFFFF038), 0x25, 0x06


class _Link:
    def __init__(self, near, far):
        self.sockets = near, far
        self.is_frozen = False
        self.is_over = threading.Event()


class Middleman:
    """Listens on `port`, and calls `_relay` on a thread of its own with each connection and one to the target."""

    def __init__(self, target_port):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._connect, args=self._listener.accept()[:1], daemon=True).start()

    def _connect(self, near):
        with near, suppress(OSError), socket.create_connection(self._target) as far:
            self._relay(near, far)


class Relay(Middleman):
    """Passes TCP connections on to a port."""

    def __init__(self, target_port):
        self._links = set()
        self._lock = threading.Lock()
        self._lost_share = 0
        self._trap = None
        super().__init__(target_port)

    def __exit__(self, *_):
        super().__exit__()
        self.cut()

    def cut(self, *, only_frozen=False):
        """End the connections that are open, wherever they are in a message."""
        with self._lock:
            for link in self._links:
                if link.is_frozen or not only_frozen:
                    link.is_over.set()
                    for each in link.sockets:
                        with suppress(OSError):
                            each.shutdown(socket.SHUT_RDWR)

    def freeze(self):
        """Pass nothing more on the connections that are open, as a hung proxy does. New ones work.

        Both ends still have their keepalives answered, and neither hears that the other has closed.
        """
        with self._lock:
            for link in self._links:
                link.is_frozen = True

    def freeze_at(self, marker, then):
        """Freeze in the middle of the next `marker` that a client sends, and call `then`."""
        self._trap = marker, then

    @contextmanager
    def dropping(self, share=1.0):
        """Have Linux drop a share of the packets that reach the relay, from either side and for new connections too."""
        self._set_loss(share)
        try:
            yield
        finally:
            self._set_loss(0)

    def _set_loss(self, share):
        with self._lock:
            self._lost_share = share
            for each in (self._listener, *(each for link in self._links for each in link.sockets)):
                _filter(each, share)

    def _relay(self, near, far):
        link = _Link(near, far)
        with self._lock:
            self._links.add(link)
            for each in link.sockets:
                _filter(each, self._lost_share)
        back = threading.Thread(target=self._pump, args=(link, far, near), daemon=True)
        back.start()
        self._pump(link, near, far)
        back.join()
        with self._lock:
            self._links.remove(link)

    def _pump(self, link, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while (data := source.recv(65536)) and not link.is_frozen:
                if source is link.sockets[0] and (trap := self._trap) and trap[0] in data:
                    self._trap = None
                    sink.sendall(data[: data.index(trap[0]) + len(trap[0]) // 2])
                    self.freeze()
                    trap[1]()
                    break
                sink.sendall(data)
        if link.is_frozen:
            link.is_over.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def _filter(connection, share):
    """A socket's own filter needs no privilege, and acts before TCP sees the packet."""
    if not share:
        with suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, _SO_DETACH_FILTER, 0)
        return
    most = 2**32 - 1
    steps = [_LOAD_RANDOM, (_JUMP_IF_GREATER, 1, 0, int(share * most)), (_RETURN, 0, 0, 0), (_RETURN, 0, 0, most)]
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    connection.setsockopt(
        socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(steps), ctypes.addressof(program))
    )
