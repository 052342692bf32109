"""What the program says goes to the log, the status and the ground station."""

import math
import time

from ...program.session import Session
from .link import Link

REMINDER_S = 10.0
THROTTLE = "the throttle stick is down, so taking over would drop the aircraft; centre it"


class Voice:
    """For the task's thread alone, since the log is not thread-safe."""

    def __init__(self, session: Session, link: Link) -> None:
        self._session, self._link = session, link
        self._need = ""
        self._reminded = self._warned = -math.inf

    def say(self, text: str, warning: bool = False) -> None:
        self._need = ""
        self._session.say(text)
        self._link.tell(text, warning)

    def wait_for(self, need: str) -> None:
        """Said when it changes. The ground station, which may connect late, is reminded."""
        if need != self._need:
            self.say(f"waiting for {need}")
        elif time.monotonic() - self._reminded > REMINDER_S:
            self._link.tell(f"waiting for {need}")
        else:
            return
        self._need, self._reminded = need, time.monotonic()

    def mind_throttle(self, down: bool) -> None:
        if not down:
            self._warned = -math.inf
        elif time.monotonic() - self._warned > REMINDER_S:
            if self._warned == -math.inf:
                self._need = ""
                self._session.say(THROTTLE)
            self._link.tell("throttle stick is down, centre it", warning=True)  # in one packet
            self._warned = time.monotonic()

    def log_autopilot(self) -> None:
        for text in self._link.inbox.take_texts():
            self._session.net.note("message", text=f"autopilot: {text}")
