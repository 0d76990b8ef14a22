"""A mesh of imaginary OpenWrt routers, on which the real scripts run in simulated time.

A script runs in a real shell, and stand_ins.sh turns its calls of uci, wifi, ping, sleep and so on
into requests to this module. Only one script runs at a time, until it sleeps, so every run is
repeatable. PATH holds nothing but a few harmless applets, and nothing touches a network.
"""

import heapq
import itertools
import os
import signal
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

STAND_INS = Path(__file__).with_suffix(".sh")
APPLETS = ("cat", "date", "mkdir", "rm", "tr")
# These addresses are reserved for documentation, and are only ever compared as text.
UPLINK = "192.0.2.1"
NOON = int(datetime(2030, 5, 17, 12, tzinfo=UTC).timestamp())
BOOTED_SECONDS_AGO = 1000


def wifi_device(section, **options):
    settings = {f"wireless.{section}.{key}": str(value) for key, value in options.items()}
    return {f"wireless.{section}": "wifi-device", **settings}


class Router:
    """What uci has saved and staged, and the settings on which the radios run."""

    def __init__(self, name, settings):
        self.name = name
        self.saved = {"system.@system[0].hostname": name, **settings}
        self.staged = {}
        self.running = dict(self.saved)
        self.routes = {"-4": f"default via {UPLINK} dev bat0\n192.0.2.0/24 dev bat0\n", "-6": ""}
        self.has_ip = True
        self.unanswered = set()  # The addresses that do not answer this router.
        self.files = {}
        self.clock = NOON
        self.broken = set()  # The commands that fail, such as "uci commit".
        self.calls = []  # The time and the words of each request.

    def channel(self, section="radio0"):
        """Return the channel on which a radio runs, and the one that a reboot would give it."""
        key = f"wireless.{section}.channel"
        return int(self.running[key]), int(self.saved[key])

    def times_of(self, *words):
        return [time for time, call in self.calls if tuple(call[: len(words)]) == words]

    def pinged(self):
        return {call[-1] for _, call in self.calls if call[0] == "ping"}

    def is_untouched(self):
        changing = {"set", "commit", "revert", "reload"}
        return not any(changing.intersection(call) for _, call in self.calls)

    def uci(self, *words):
        command, argument = (word for word in words if word != "-q")
        settings = self.saved | self.staged

        def select(entries):
            return {k: v for k, v in entries.items() if f"{k}.".startswith(f"{argument}.")}

        def listing(entries):
            # uci quotes the value of an option, but not the type of a section.
            lines = (f"{k}={v!r}" if k.count(".") > 1 else f"{k}={v}" for k, v in entries.items())
            return "".join(f"{line}\n" for line in lines)

        if command == "get":
            return (0, f"{settings[argument]}\n") if argument in settings else (1, "")
        if command == "show":
            return int(not select(settings)), listing(select(settings))
        if command == "changes":
            return 0, listing(select(self.staged))
        if command == "set":
            key, value = argument.split("=", 1)
            if key.rpartition(".")[0] not in settings:
                return 1, ""
            self.staged[key] = value
            return 0, ""
        assert command in ("commit", "revert")
        for key, value in select(self.staged).items():
            del self.staged[key]
            if command == "commit":
                self.saved[key] = value
        return 0, ""


class Run:
    """One start of a script. It lasts until the script and its watchdog have both ended."""

    def __init__(self, mesh, router, script, arguments):
        self.router = router
        requests, their_requests = os.pipe()
        their_answers, answers = os.pipe()
        folder = mesh.folder / f"router-{list(mesh.routers).index(router.name)}"
        folder.mkdir(exist_ok=True)
        self.state = folder / "optmesh-retune"
        command = 'script=$2; . "$1"; shift 2; . "$script"'
        self.process = subprocess.Popen(
            [*mesh.shell, "-c", command, "sh", STAND_INS, script, *map(str, arguments)],
            env={
                "PATH": str(mesh.folder / "bin"),
                "TMPDIR": str(folder),
                "TZ": "CET-1CEST",
                "WITHOUT_IP": "" if router.has_ip else "yes",
                "REQUESTS": str(their_requests),
                "ANSWERS": str(their_answers),
            },
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            pass_fds=(their_requests, their_answers),
            start_new_session=True,
        )
        os.close(their_requests)
        os.close(their_answers)
        self.requests = os.fdopen(requests, encoding="utf-8")
        self.answers = os.fdopen(answers, "w", encoding="utf-8")
        self.status, self.output = None, ""

    @property
    def log(self):
        return (self.state / "log").read_text()

    def finish(self):
        """Wait for the script's own process, and note its output and its exit status."""
        self.output, _ = self.process.communicate(timeout=60)
        self.status = self.process.returncode

    def answer(self, status, text):
        escaped = text.replace("\\", "\\\\").replace("\n", "\\n")
        print(status, escaped, file=self.answers, flush=True)

    def send(self, signal_number):
        """Send a signal to the processes of this run, which are a group of their own."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal_number)

    def close(self):
        self.requests.close()
        self.answers.close()


class Mesh:
    """Routers, and links between their first radios that are live on a common channel.

    Attributes
    ----------
    dead_channels
        Pairs of a router's name and a channel on which its radio does not work.
    silent_seconds
        By a router's name, for how long its radio listens for radar after each reload.
    """

    def __init__(self, folder, busybox, shell=None):
        self.folder = folder
        self.shell = shell or [busybox, "sh"]
        (folder / "bin").mkdir(parents=True)
        for applet in APPLETS:
            (folder / "bin" / applet).symlink_to(busybox)
        self.routers, self.gateways, self.links = {}, set(), []
        self.dead_channels, self.silent_seconds = set(), {}
        self.now = 0
        self._events, self._order, self._runs = [], itertools.count(), []

    def add(self, name, settings, gateway=False):
        self.routers[name] = Router(name, settings)
        if gateway:
            self.gateways.add(name)
        return self.routers[name]

    def reachable_from(self, names):
        reached = set(names)
        live = [
            {one, other}
            for one, other in self.links
            if self._channel_on_air(one) == self._channel_on_air(other) is not None
        ]
        for _ in self.routers:
            reached = reached.union(*(ends for ends in live if ends & reached))
        return reached

    def connected(self):
        return self.reachable_from(self.gateways)

    def _channel_on_air(self, name):
        router = self.routers[name]
        channel, _ = router.channel()
        reloads = router.times_of("wifi") if name in self.silent_seconds else []
        is_silent = reloads and self.now < reloads[-1] + self.silent_seconds[name]
        return None if is_silent or (name, channel) in self.dead_channels else channel

    def start(self, name, script, *arguments):
        """Run a script as over SSH: until it returns, after which the session hangs up.

        With --foreground, the session stays open, and the caller ends it with ``Run.finish``.
        """
        run = Run(self, self.routers[name], script, arguments)
        self._runs.append(run)
        self._serve(run, waits=False)
        if "--foreground" in arguments:
            return run
        # This would never return if the watchdog held on to the session's output.
        run.finish()
        if not run.requests.closed:
            run.send(signal.SIGHUP)
        return run

    def advance(self, seconds=100_000):
        """Let time pass, and wake each script that is due."""
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            self.now, _, run, status = heapq.heappop(self._events)
            if not run.requests.closed:
                run.answer(status, "")
                self._serve(run, waits=True)
        self.now = end

    def reboot(self, name):
        router = self.routers[name]
        self.close(router)
        router.staged, router.running = {}, dict(router.saved)

    def close(self, router=None):
        """End the scripts that are still at work, on one router or on all."""
        for run in self._runs:
            if router in (None, run.router) and not run.requests.closed:
                run.send(signal.SIGKILL)
                run.close()

    def _serve(self, run, waits):
        """Answer a script until it ends or sleeps. With ``waits``, a lost ping takes time too."""
        for line in run.requests:
            words = line.split("\x1f")[:-1]
            run.router.calls.append((self.now, words))
            if words[0] == "sleep":
                return self._wake(run, int(words[1]), status=0)
            status, text = self._execute(run.router, *words)
            if words[0] == "ping" and status and waits:
                return self._wake(run, int(words[words.index("-W") + 1]), status)
            run.answer(status, text)
        return run.close()

    def _wake(self, run, seconds, status):
        heapq.heappush(self._events, (self.now + seconds, next(self._order), run, status))

    def _execute(self, router, *words):
        if " ".join(words[:2]) in router.broken:
            return 1, ""
        match words:
            case "uci", *arguments:
                return router.uci(*arguments)
            case "wifi", "reload":
                router.running = router.saved | router.staged
                return 0, ""
            case "ping", "-c", "1", "-W", _, address:
                # A router's address is its name. Any other address lies beyond the gateways.
                targets = [address] if address in self.routers else self.gateways
                is_reached = router.name in self.reachable_from(targets)
                return int(not is_reached or address in router.unanswered), ""
            case "ip", family, "route", "show":
                return 0, router.routes[family]
            case "cut", "-d", ".", "-f", "1", "/proc/uptime":
                return 0, f"{BOOTED_SECONDS_AGO + self.now}\n"
            case ("clock",):
                return 0, str(router.clock + self.now)
            case "cat", path:
                return (0, router.files[path]) if path in router.files else (1, "")
            case "logger", "-t", "optmesh", _:
                return 0, ""
        raise AssertionError(f"there is no stand-in for {words}")
