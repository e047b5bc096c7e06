import pytest

from flexride.core import clock


class TickingClock:
    """A clock that advances by `step` each time it is read, so that limits follow the work done."""

    def __init__(self):
        self.time, self.step = 0.0, 0.01
        self._alarms = []

    def now(self):
        self.time += self.step
        for moment, event in self._alarms:
            if self.time >= moment:
                event.set()
        return self.time

    def set_after(self, seconds, event):
        self._alarms.append((self.time + seconds, event))


@pytest.fixture
def ticking(monkeypatch):
    fake = TickingClock()
    monkeypatch.setattr(clock, "now", fake.now)
    for name in ("pause", "resume"):
        monkeypatch.setattr(clock, name, lambda: None)
    return fake
