"""Base oblivious transfer (OT) after Chou and Orlandi (Latincrypt 2015), on libsodium's Ed25519.

The offerer sends A = a·G. For each choice c the chooser answers B = b·G + c·A, which is a uniform
point whatever c is. The two keys come from a·B and a·(B − A), and the chooser can compute just
one of them, as b·A.
"""

import hashlib
import os
from collections.abc import Iterable

from nacl import bindings as sodium

from protocol.errors import ProtocolError

POINT_BYTES = 32


class BaseSender:
    def __init__(self, context: bytes) -> None:
        """`context` names the run and the two ends."""
        self._context, self._secret = context, _scalar()
        self.point = sodium.crypto_scalarmult_ed25519_base_noclamp(self._secret)

    def keys(self, answers: bytes) -> list[tuple[bytes, bytes]]:
        """For each of the chooser's points, the keys of the choices 0 and 1."""
        square = sodium.crypto_scalarmult_ed25519_noclamp(self._secret, self.point)
        exchange, keys = _digest(self._context, self.point, answers), []
        for index, start in enumerate(range(0, len(answers), POINT_BYTES)):
            answer = _checked(answers[start : start + POINT_BYTES])
            zero = sodium.crypto_scalarmult_ed25519_noclamp(self._secret, answer)
            one = sodium.crypto_core_ed25519_sub(zero, square)
            keys.append((_key(exchange, index, zero), _key(exchange, index, one)))
        return keys


def choose(context: bytes, offer: bytes, choices: Iterable[int]) -> tuple[bytes, list[bytes]]:
    """The points to send back, and the chosen key of each."""
    _checked(offer)
    points, shared = [], []
    for choice in choices:
        secret = _scalar()
        point = sodium.crypto_scalarmult_ed25519_base_noclamp(secret)
        # Both are worked out, so that the time does not depend on the choice.
        points.append((point, sodium.crypto_core_ed25519_add(point, offer))[choice])
        shared.append(sodium.crypto_scalarmult_ed25519_noclamp(secret, offer))
    answers = b"".join(points)
    exchange = _digest(context, offer, answers)
    return answers, [_key(exchange, index, point) for index, point in enumerate(shared)]


def _scalar() -> bytes:
    return sodium.crypto_core_ed25519_scalar_reduce(os.urandom(64))


def _checked(point: bytes) -> bytes:
    if not sodium.crypto_core_ed25519_is_valid_point(point):
        raise ProtocolError("sent a point that is not in the group")
    return point


def _digest(context: bytes, offer: bytes, answers: bytes) -> bytes:
    return hashlib.sha256(b"boolmesh base transfers" + context + offer + answers).digest()


def _key(exchange: bytes, index: int, point: bytes) -> bytes:
    return hashlib.sha256(exchange + index.to_bytes(2, "big") + point).digest()[:16]
