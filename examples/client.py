#!/usr/bin/env python3
"""A fleet backend in miniature. Jobs keep coming, robots run late, one breaks down, and an aisle closes.

    pip install grpcio grpcio-reflection
    triloop serve &
    python3 examples/client.py examples/warehouse.wkt --radius 0.3 --robots 40 --close 2.6 18.8 13.6 21.2
    python3 examples/client.py examples/office.building.yaml --radius 0.3 --robots 4 --wheels --seconds 600

docs/a-working-day.md walks through it. The messages come from the server's reflection, so there is nothing to generate.
"""
import argparse
import math
import random
import sys
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import grpc
from google.protobuf import descriptor_pool, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

Message = Any  # The classes are made at run time.
Fields = dict[str, Any]  # A message that is yet to be made.
SERVICE = "triloop.v1.PlannerService"
MOVE_KIND_STOP, MOVE_KIND_RIDE = 5, 6
HOLDUP_REASONS = {1: "queue", 2: "traffic", 3: "zone", 4: "lift", 5: "no way"}
EXIT_STUCK = 8
RETRIES = 6
DEADLINE = 30.0  # In seconds, for one stream of a plan.
# Pings find a connection that has died in silence.
KEEPALIVE = [("grpc.keepalive_time_ms", 10_000), ("grpc.keepalive_timeout_ms", 5_000)]
# In seconds: between two calls, the longest that a call should take, how far a plan looks ahead, and a stop's work.
PERIOD, CALL, HORIZON, DWELL = 5.0, 2.0, 20.0, 2.0
STOPS_AHEAD = 3
# A robot is given this many seconds of moves beyond the one that it drives: enough to brake, and for a message's way.
RELEASE_AHEAD = 2.0
WHEELS = {"max_acceleration": 1.0, "max_turn_rate": 1.0, "max_reverse_speed": 0.3}


class Bearer(grpc.UnaryStreamClientInterceptor, grpc.StreamStreamClientInterceptor):
    """Sends a token with every call, since reflection needs it too."""

    def __init__(self, token: str) -> None:
        self.metadata = [("authorization", f"Bearer {token}")]

    def intercept_unary_stream(self, proceed: Callable[..., Any], details: Any, request: Any) -> Any:
        return proceed(SimpleNamespace(method=details.method, timeout=details.timeout, metadata=self.metadata), request)

    intercept_stream_stream = intercept_unary_stream


class Planner:
    def __init__(self, channel: grpc.Channel) -> None:
        self.channel = channel
        self.pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
        self.service = self.pool.FindServiceByName(SERVICE)

    def stream(self, name: str, timeout: float | None = None, **fields: Any) -> Iterator[Message]:
        method = self.service.methods_by_name[name]
        request, reply = (message_factory.GetMessageClass(kind) for kind in (method.input_type, method.output_type))
        call = self.channel.unary_stream(f"/{SERVICE}/{name}", request.SerializeToString, reply.FromString)
        return iter(call(request(**fields), timeout=timeout))

    def embed(self, floor: str | Fields, radius: float) -> Message:
        """The floor is WKT, or a Workspace."""
        workspace = {"wkt": floor} if isinstance(floor, str) else floor
        *_, last = self.stream("EmbedWorkspace", workspace=workspace, robot_radius=radius)
        warn(last)
        return last.graph

    def import_building(self, data: bytes, radius: float) -> Message:
        """The site of an Open-RMF building, with a graph for each level."""
        first, *rest = self.stream("ImportSite", rmf_building={"data": data})
        warn(first)
        for reply in rest:
            first.site.MergeFrom(reply.site)
        for level in first.site.levels:
            floor = {"rmf_building": {"data": data, "level": level.name, "lift_cabins": True}}
            level.graph_id = self.embed(floor, radius).id
        return first.site

    def solve(self, **request: Any) -> tuple[list[Message], Message]:
        """Returns each move exactly once, however often the stream breaks, and the whole summary."""
        moves: list[Message] = []
        plan_id, first_round, failures = "", 0, 0
        while True:
            part: list[Message] = []  # A round that arrived in part is dropped, and asked for again.
            summaries: list[Message] = []
            try:
                replies = self.stream("SolvePermutation", DEADLINE, plan_id=plan_id, first_round=first_round, **request)
                for reply in replies:
                    if reply.HasField("header"):
                        plan_id = reply.header.plan_id
                    elif reply.HasField("round"):
                        part += reply.round.moves
                        if not reply.round.continues:
                            moves += part
                            part, first_round, failures = [], reply.round.index + 1, 0
                    elif reply.HasField("summary"):
                        summaries.append(reply.summary)
                        if not reply.summary.continues:
                            return moves, joined(summaries)
                raise RuntimeError("the plan ended without its summary")
            except grpc.RpcError as error:
                if not is_passing(error) or failures == RETRIES:
                    raise
                print(f"the stream broke; resuming at round {first_round}", file=sys.stderr)
                time.sleep(0.25 * 2**failures)
                failures += 1


def warn(reply: Message) -> None:
    for warning in reply.warnings:
        print(f"warning: {warning.message}", file=sys.stderr)


def is_passing(error: grpc.RpcError) -> bool:
    """A proxy that cuts a stream picks a code of its own. Only the service's errors have details, with an ErrorInfo."""
    if error.code().name in ("CANCELLED", "UNKNOWN", "INTERNAL"):
        details = dict(error.trailing_metadata() or ()).get("grpc-status-details-bin", b"")
        return b"google.rpc.ErrorInfo" not in details
    return error.code().name in ("UNAVAILABLE", "RESOURCE_EXHAUSTED")


def joined(summaries: list[Message]) -> Message:
    """Merging joins the lists, but would keep only the last part of the continuation."""
    whole = type(summaries[0])()
    for summary in summaries:
        whole.MergeFrom(summary)
    whole.continuation, whole.continues = b"".join(summary.continuation for summary in summaries), False
    return whole


class FleetStuck(Exception):
    """Robots have work, and no further call will get them moving."""


@dataclass
class Robot:
    place: Fields  # Where its last move ended, which is where its next begins.
    heading: float | None = None  # Which way it faced there, if it has wheels.
    stops: list[Fields] = field(default_factory=list)  # Those that it has yet to serve.
    served: list[float] = field(default_factory=list)  # When it served the others.
    is_broken: bool = False


class Building:
    """Stands in for the controllers of doors and lifts. A real one asks them, and reports when they have answered."""

    def __init__(self, site: Message | None) -> None:
        doors = [zone for zone in site.zones if zone.HasField("access_seconds")] if site else []
        self.delays = {door.name: door.access_seconds for door in doors}
        self.delays.update((lift.name, lift.call_seconds) for lift in (site.lifts if site else []))
        self.holders: defaultdict[str, set[int]] = defaultdict(set)
        self.ready: dict[str, float] = {}  # When each door that is held is open, and each lift has come.
        self.uses: Counter[str] = Counter()

    def acquire(self, name: str, robot: int, now: float) -> None:
        """Opens a door, unless another robot holds it open. Calls a lift to the robot's level; nobody else holds it."""
        self.ready.setdefault(name, now + self.delays[name])
        self.holders[name].add(robot)
        self.uses[name] += 1

    def release(self, name: str, robot: int) -> None:
        """The last robot to leave closes a door, or frees a lift."""
        self.holders[name].discard(robot)
        if not self.holders[name]:
            self.ready.pop(name, None)


class Backend:
    """All that a backend must remember. The service remembers nothing."""

    def __init__(self, settings: Fields, starts: Iterable[Fields]) -> None:
        self.settings = settings  # The fields that every request repeats: the graph or the site, and the wheels.
        self.robots = [Robot(start) for start in starts]
        self.building = Building(settings.get("site"))
        self.levels = [level.name for level in settings["site"].levels] if "site" in settings else []
        self.closed_areas: list[Fields] = []
        self.open: dict[int, Message] = {}  # The moves that have not ended, by id and in order.
        self.released: dict[int, float] = {}  # When, for those of them that their robots have been given.
        self.asked: set[int] = set()  # Those whose doors and lifts have been asked for.
        self.continuation = b""  # The last plan's. It keeps robots to their routes and their turns.
        self.holdups: Counter[str] = Counter()  # By reason, over all plans.

    def release(self, now: float) -> list[Message]:
        """A move may begin once all in its `after` have ended. That alone keeps the robots apart.

        A robot drives its own moves in order, so it may be given one before those have ended, and then need not halt.
        It must always be able to stop at the end of the last that it has, and keep to each motion's `max_speed`.
        """
        released, ahead = [], dict[int, float]()
        for move in self.open.values():
            robot = robot_of(move)
            if move.id not in self.released:
                if ahead.get(robot, 0) >= RELEASE_AHEAD or not self.may_go(move, now):
                    ahead[robot] = math.inf
                    continue
                self.released[move.id] = now
                released.append(move)
            ahead[robot] = ahead[robot] + length_of(move) if robot in ahead else 0
        return released

    def may_go(self, move: Message, now: float) -> bool:
        """A door is opened, a lift called or sent on its ride, only once the robot's own moves have ended too."""
        awaited = [self.open[earlier] for earlier in move.after if earlier in self.open]
        if not move.acquires and move.kind != MOVE_KIND_RIDE:
            return all(robot_of(earlier) == robot_of(move) for earlier in awaited)
        if awaited:
            return False
        if move.id not in self.asked:
            self.asked.add(move.id)
            for name in move.acquires:
                self.building.acquire(name, robot_of(move), now)
        return all(self.building.ready[name] <= now for name in move.acquires)

    def end(self, move: Message, now: float) -> None:
        self.drop(move)
        robot, motion = self.robots[robot_of(move)], move.motions[0]
        last, level = motion.waypoints[-1], motion.to_level if move.kind == MOVE_KIND_RIDE else motion.level
        robot.place, robot.heading = self.position(last.x, last.y, level), heading_of(last)
        for name in move.releases:
            self.building.release(name, robot_of(move))
        if move.kind == MOVE_KIND_STOP:
            del robot.stops[0]
            robot.served.append(now)

    def drop(self, move: Message) -> None:
        del self.open[move.id]
        self.released.pop(move.id, None)
        self.asked.discard(move.id)

    def position(self, x: float, y: float, level: int) -> Fields:
        return {"position": {"x": x, "y": y}, "level": self.levels[level] if self.levels else ""}

    def cut(self, now: float) -> None:
        """Keeps the moves that are under way, or should be before the reply comes, and all that they wait for."""
        ends: dict[int, float] = {}
        for move in list(self.open.values()):
            begin = max([self.released.get(move.id, now), *(ends.get(earlier, 0) for earlier in move.after)])
            is_due = move.id in self.released or move.id in self.asked or begin < now + CALL
            if is_due and not self.robots[robot_of(move)].is_broken:
                ends[move.id] = begin + length_of(move)
            else:
                ends[move.id] = math.inf
                self.drop(move)

    def request(self, now: float) -> Fields:
        robots = [
            {
                "id": f"r{index}",
                "start": robot.place,
                "heading": robot.heading,
                "stops": robot.stops[committed:],
                "goal": {"anywhere": True},
                "pinned": robot.is_broken,
                "priority": now - max(robot.served, default=0),  # Whoever has waited longest comes first.
            }
            for index, (robot, committed) in enumerate(zip(self.robots, self.open_stops()))
        ]
        return {
            **self.settings,
            "robots": robots,
            "committed": list(self.open.values()),
            "closed_areas": self.closed_areas,
            "horizon": HORIZON,
            "continuation": self.continuation,
            "best_effort": True,
            "strategy": "STRATEGY_DRIVE",
        }

    def accept(self, moves: list[Message], summary: Message) -> None:
        """A robot with an impossible stop gives up those that it has no move for."""
        self.open.update((move.id, move) for move in moves)
        planned = self.open_stops()
        for each in summary.unserved:
            del self.robots[each.robot].stops[planned[each.robot] :]
        self.continuation = summary.continuation
        self.holdups.update(reason_of(holdup) for holdup in summary.holdups)

    def open_stops(self) -> list[int]:
        """How many of each robot's stops have a move."""
        counts = [0] * len(self.robots)
        for move in self.open.values():
            counts[robot_of(move)] += move.kind == MOVE_KIND_STOP
        return counts


class SimulatedFleet:
    """Stands in for real robots. Each drives the moves that it has been given in order, and runs up to 50% late."""

    def __init__(self) -> None:
        self.now = 0.0
        self.given: defaultdict[int, deque[Message]] = defaultdict(deque)  # By robot: the moves yet to begin.
        self.running: dict[int, tuple[Message, float, float]] = {}  # By robot: its move, and when that begins and ends.
        self.random = random.Random(0)

    def drive(self, backend: Backend, seconds: float) -> None:
        until = self.now + seconds
        while self.now < until:
            for move in backend.release(self.now):
                self.given[robot_of(move)].append(move)
            for robot, moves in self.given.items():
                if moves and robot not in self.running:
                    move = moves.popleft()
                    self.running[robot] = move, self.now, self.now + length_of(move) * self.random.uniform(1, 1.5)
            answers = (ready for ready in backend.building.ready.values() if ready > self.now)
            self.now = min([until, *answers, *(end for _, _, end in self.running.values())])
            for robot in [robot for robot, (_, _, end) in self.running.items() if end <= self.now]:
                backend.end(self.running.pop(robot)[0], self.now)

    def pose_of(self, backend: Backend, robot: int) -> tuple[Fields, float | None]:
        """Where a robot is now, and which way it faces."""
        if robot not in self.running or self.running[robot][0].kind in (MOVE_KIND_STOP, MOVE_KIND_RIDE):
            return backend.robots[robot].place, backend.robots[robot].heading
        move, begin, end = self.running[robot]
        way = list(move.motions[0].waypoints)
        t = way[0].t + length_of(move) * (self.now - begin) / (end - begin)
        a, b = next((a, b) for a, b in zip(way, way[1:]) if t < b.t or b is way[-1])
        share = (t - a.t) / (b.t - a.t)
        x, y = a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)
        return backend.position(x, y, move.motions[0].level), heading_of(a)

    def break_down(self, backend: Backend, index: int) -> None:
        """Halts a robot where it is, unless it holds a door or a lift: then someone would have to free that by hand."""
        if not any(index in holders for holders in backend.building.holders.values()):
            robot = backend.robots[index]
            (robot.place, robot.heading), robot.is_broken = self.pose_of(backend, index), True
            self.running.pop(index, None)
            self.given[index].clear()


def robot_of(move: Message) -> int:
    """STRATEGY_DRIVE moves one robot at a time."""
    return int(move.motions[0].robot)


def length_of(move: Message) -> float:
    return float(move.motions[0].waypoints[-1].t - move.motions[0].waypoints[0].t)


def heading_of(waypoint: Message) -> float | None:
    return waypoint.heading if waypoint.HasField("heading") else None


def reason_of(holdup: Message) -> str:
    return HOLDUP_REASONS.get(holdup.reason, "other")


def described(holdup: Message) -> str:
    causes = filter(None, [reason_of(holdup), holdup.resource, *(f"r{other}" for other in holdup.blockers)])
    return f"r{holdup.robot} ({', '.join(causes)})"


def rectangle(left: float, bottom: float, right: float, top: float) -> Fields:
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return {"outer": {"points": [{"x": x, "y": y} for x, y in corners]}}


def on_floor(graph: Message) -> tuple[Fields, list[Fields]]:
    """The settings for a bare floor, and the places of its jobs: its slots."""
    return {"graph_id": graph.id}, [{"slot": slot} for slot in range(graph.connected_slot_count)]


def on_site(site: Message) -> tuple[Fields, list[Fields]]:
    """The settings for a site, and the places of its jobs: its stations."""
    return {"site": site}, [{"station": station.name} for station in site.stations]


def work(
    planner: Planner, settings: Fields, places: list[Fields], robots: int, seconds: float, areas: list[Fields]
) -> Backend:
    """Jobs are random places. For the middle third of the day, the first robot is broken and the areas are closed."""
    rng, fleet = random.Random(1), SimulatedFleet()
    backend = Backend(settings, rng.sample(places, robots))
    while fleet.now < seconds:
        for robot in backend.robots:
            while len(robot.stops) < STOPS_AHEAD:
                robot.stops.append({"place": rng.choice(places), "dwell": DWELL})

        is_troubled = seconds / 3 <= fleet.now < 2 * seconds / 3
        backend.robots[0].is_broken, backend.closed_areas = False, areas if is_troubled else []
        if is_troubled:
            fleet.break_down(backend, 0)

        backend.cut(fleet.now)
        try:
            moves, summary = planner.solve(**backend.request(fleet.now))
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
                raise
            print("no plan came in time; the robots end their committed moves", file=sys.stderr)
            fleet.drive(backend, PERIOD)
            continue
        if summary.stuck:
            message = f"the fleet is stuck after {fleet.now:g} s: {', '.join(map(described, summary.holdups))}"
            if not is_troubled and not summary.unserved:  # Otherwise a repair or other jobs may free it.
                raise FleetStuck(message)
            print(message, file=sys.stderr)
        fleet.drive(backend, CALL)  # Real robots drive their committed moves during the call.
        backend.accept(moves, summary)
        fleet.drive(backend, PERIOD - CALL)
    return backend


def connect(server: str, tls_ca: Path | None, token_file: Path | None) -> grpc.Channel:
    if tls_ca:
        channel = grpc.secure_channel(server, grpc.ssl_channel_credentials(tls_ca.read_bytes()), KEEPALIVE)
    else:
        channel = grpc.insecure_channel(server, KEEPALIVE)
    if not token_file:
        return channel
    lines = (line.strip() for line in token_file.read_text(encoding="utf-8-sig").splitlines())
    token = next((line for line in lines if line and not line.startswith("#")), None)
    return grpc.intercept_channel(channel, Bearer(token)) if token else sys.exit(f"{token_file} holds no token")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("floor", type=Path, help="a WKT file, or an Open-RMF building.yaml")
    parser.add_argument("--radius", type=float, required=True)
    parser.add_argument("--robots", type=int, default=20)
    parser.add_argument("--wheels", action="store_true", help="robots take time to speed up and to turn")
    parser.add_argument("--seconds", type=float, default=180, help="the day's length, in simulated time")
    parser.add_argument("--close", type=float, nargs=4, metavar=("LEFT", "BOTTOM", "RIGHT", "TOP"), help="an aisle")
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--tls-ca", type=Path, help="use TLS, and trust this PEM file")
    parser.add_argument("--token-file", type=Path, help="its first token is sent as the bearer token")
    args = parser.parse_args()

    with connect(args.server, args.tls_ca, args.token_file) as channel:
        planner = Planner(channel)
        if args.floor.suffix == ".yaml":
            settings, places = on_site(planner.import_building(args.floor.read_bytes(), args.radius))
        else:
            graph = planner.embed(args.floor.read_text(encoding="utf-8-sig"), args.radius)
            print(f"graph {graph.id}: {graph.connected_slot_count} connected slots")
            settings, places = on_floor(graph)
        if not 0 < args.robots <= len(places):
            parser.error(f"--robots must be from 1 to {len(places)} on this floor")
        settings["motion_model"] = WHEELS if args.wheels else None
        areas = [rectangle(*args.close)] if args.close else []
        backend = work(planner, settings, places, args.robots, args.seconds, areas)
    stops = sum(len(robot.served) for robot in backend.robots)
    print(f"{args.robots} robots served {stops} stops in {args.seconds:g} simulated seconds")
    for name, count in backend.building.uses.most_common():
        print(f"uses of {name!r}: {count}")
    for reason, count in backend.holdups.most_common():
        print(f"holdups, {reason}: {count}")


if __name__ == "__main__":
    try:
        main()
    except grpc.RpcError as failure:
        sys.exit(f"{failure.code().name}: {failure.details()}")
    except FleetStuck as failure:
        print(failure, file=sys.stderr)
        sys.exit(EXIT_STUCK)
    except OSError as failure:
        sys.exit(str(failure))
