#!/usr/bin/env python3
"""A fleet backend in miniature. Jobs keep coming, robots run late, one breaks down, and an aisle closes.

    pip install grpcio grpcio-reflection
    triloop serve &
    python3 examples/client.py examples/warehouse.wkt --radius 0.3 --robots 40 --close 2.6 18.8 13.6 21.2

docs/a-working-day.md walks through it. The messages come from the server's reflection, so there is nothing to generate.
"""
import argparse
import math
import random
import sys
import time
from collections import Counter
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
MOVE_KIND_STOP = 5
HOLDUP_REASONS = {1: "queue", 2: "traffic", 3: "zone", 4: "lift", 5: "no way"}
EXIT_STUCK = 8
RETRIES = 6
DEADLINE = 30.0  # In seconds, for one stream of a plan.
# Pings find a connection that has died in silence.
KEEPALIVE = [("grpc.keepalive_time_ms", 10_000), ("grpc.keepalive_timeout_ms", 5_000)]
# In seconds: between two calls, the longest that a call should take, how far a plan looks ahead, and a stop's work.
PERIOD, CALL, HORIZON, DWELL = 5.0, 2.0, 20.0, 2.0
STOPS_AHEAD = 3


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

    def embed(self, wkt: str, radius: float) -> Message:
        *_, last = self.stream("EmbedWorkspace", workspace={"wkt": wkt}, robot_radius=radius)
        for warning in last.warnings:
            print(f"warning: {warning.message}", file=sys.stderr)
        return last.graph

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
    stops: list[Fields] = field(default_factory=list)  # Those that it has yet to serve.
    served: list[float] = field(default_factory=list)  # When it served the others.
    is_broken: bool = False


class Backend:
    """All that a backend must remember. The service remembers nothing."""

    def __init__(self, graph_id: str, starts: Iterable[Fields]) -> None:
        self.graph_id = graph_id
        self.robots = [Robot(start) for start in starts]
        self.closed_areas: list[Fields] = []
        self.open: dict[int, Message] = {}  # The moves that have not ended, by id and in order.
        self.begun: dict[int, float] = {}  # When, for those of them that have been released.
        self.continuation = b""  # The last plan's. It keeps robots to their routes and their turns.
        self.holdups: Counter[str] = Counter()  # By reason, over all plans.

    def release(self, now: float) -> list[Message]:
        """A move may begin once all in its `after` have ended. That alone keeps the robots apart.

        Rounds would not: round 0 of a reply is safe only once all committed moves have ended.
        """
        waiting = (move for move in self.open.values() if move.id not in self.begun)
        released = [move for move in waiting if not any(earlier in self.open for earlier in move.after)]
        self.begun.update((move.id, now) for move in released)
        return released

    def end(self, move: Message, now: float) -> None:
        del self.open[move.id], self.begun[move.id]
        robot, last = self.robots[robot_of(move)], move.motions[0].waypoints[-1]
        robot.place = position(last.x, last.y)
        if move.kind == MOVE_KIND_STOP:
            del robot.stops[0]
            robot.served.append(now)

    def cut(self, now: float) -> None:
        """Keeps the moves that have begun or should before the reply comes. What waits for a dropped move goes too."""
        ends: dict[int, float] = {}
        for move in list(self.open.values()):
            begin = self.begun.get(move.id, max([now, *(ends.get(earlier, now) for earlier in move.after)]))
            if begin < now + CALL and not self.robots[robot_of(move)].is_broken:
                ends[move.id] = begin + length_of(move)
            else:
                ends[move.id] = math.inf
                del self.open[move.id]
                self.begun.pop(move.id, None)

    def request(self, now: float) -> Fields:
        robots = [
            {
                "id": f"r{index}",
                "start": robot.place,
                "stops": robot.stops[committed:],
                "goal": {"anywhere": True},
                "pinned": robot.is_broken,
                "priority": now - max(robot.served, default=0),  # Whoever has waited longest comes first.
            }
            for index, (robot, committed) in enumerate(zip(self.robots, self.open_stops()))
        ]
        return {
            "graph_id": self.graph_id,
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
    """Stands in for real robots. Each move takes up to half as long again as planned."""

    def __init__(self) -> None:
        self.now = 0.0
        self.running: dict[int, tuple[Message, float, float]] = {}  # By robot: its move, and when that begins and ends.
        self.random = random.Random(0)

    def drive(self, backend: Backend, seconds: float) -> None:
        until = self.now + seconds
        while True:
            for move in backend.release(self.now):
                self.running[robot_of(move)] = move, self.now, self.now + length_of(move) * self.random.uniform(1, 1.5)
            move, _, end = min(self.running.values(), key=lambda run: run[2], default=(None, 0.0, math.inf))
            self.now = min(end, until)
            if end > until:
                return
            del self.running[robot_of(move)]
            backend.end(move, end)

    def place_of(self, robot: int) -> Fields | None:
        """Where a robot is in the middle of its move, if it has one."""
        if robot not in self.running:
            return None
        move, begin, end = self.running[robot]
        way = list(move.motions[0].waypoints)
        t = way[0].t + length_of(move) * (self.now - begin) / (end - begin)
        a, b = next((a, b) for a, b in zip(way, way[1:]) if t < b.t or b is way[-1])
        share = (t - a.t) / (b.t - a.t)
        return position(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y))


def robot_of(move: Message) -> int:
    """STRATEGY_DRIVE moves one robot at a time."""
    return int(move.motions[0].robot)


def length_of(move: Message) -> float:
    return float(move.motions[0].waypoints[-1].t - move.motions[0].waypoints[0].t)


def reason_of(holdup: Message) -> str:
    return HOLDUP_REASONS.get(holdup.reason, "other")


def described(holdup: Message) -> str:
    causes = filter(None, [reason_of(holdup), holdup.resource, *(f"r{other}" for other in holdup.blockers)])
    return f"r{holdup.robot} ({', '.join(causes)})"


def position(x: float, y: float) -> Fields:
    return {"position": {"x": x, "y": y}}


def rectangle(left: float, bottom: float, right: float, top: float) -> Fields:
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return {"outer": {"points": [{"x": x, "y": y} for x, y in corners]}}


def work(planner: Planner, graph: Message, robots: int, seconds: float, areas: list[Fields]) -> Backend:
    """Jobs are random slots. For the middle third of the day, the first robot is broken and the areas are closed."""
    rng, slots, fleet = random.Random(1), range(graph.connected_slot_count), SimulatedFleet()
    backend = Backend(graph.id, ({"slot": slot} for slot in rng.sample(slots, robots)))
    while fleet.now < seconds:
        for robot in backend.robots:
            while len(robot.stops) < STOPS_AHEAD:
                robot.stops.append({"place": {"slot": rng.choice(slots)}, "dwell": DWELL})

        is_troubled, first = seconds / 3 <= fleet.now < 2 * seconds / 3, backend.robots[0]
        first.is_broken, backend.closed_areas = is_troubled, areas if is_troubled else []
        if first.is_broken:
            first.place = fleet.place_of(0) or first.place
            fleet.running.pop(0, None)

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
    parser.add_argument("floor", type=Path, help="a WKT file")
    parser.add_argument("--radius", type=float, required=True)
    parser.add_argument("--robots", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=180, help="the day's length, in simulated time")
    parser.add_argument("--close", type=float, nargs=4, metavar=("LEFT", "BOTTOM", "RIGHT", "TOP"), help="an aisle")
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--tls-ca", type=Path, help="use TLS, and trust this PEM file")
    parser.add_argument("--token-file", type=Path, help="its first token is sent as the bearer token")
    args = parser.parse_args()

    with connect(args.server, args.tls_ca, args.token_file) as channel:
        planner = Planner(channel)
        graph = planner.embed(args.floor.read_text(encoding="utf-8-sig"), args.radius)
        print(f"graph {graph.id}: {graph.connected_slot_count} connected slots")
        if not 0 < args.robots <= graph.connected_slot_count:
            parser.error(f"--robots must be from 1 to {graph.connected_slot_count} on this floor")
        backend = work(planner, graph, args.robots, args.seconds, [rectangle(*args.close)] if args.close else [])
    stops = sum(len(robot.served) for robot in backend.robots)
    print(f"{args.robots} robots served {stops} stops in {args.seconds:g} simulated seconds")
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
