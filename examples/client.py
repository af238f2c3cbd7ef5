#!/usr/bin/env python3
"""A fleet backend in miniature: it embeds a floor, streams a plan, and dispatches each move by its `after`.

    pip install grpcio grpcio-reflection
    triloop serve &
    python3 examples/client.py examples/room.wkt --radius 0.3 --robots 40

The messages come from the server's reflection, so there is nothing to generate.
"""
import argparse
import heapq
import random
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import grpc
from google.protobuf import descriptor_pool, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

Message = Any  # The classes are made at run time.
SERVICE = "triloop.v1.PlannerService"
RETRIES = 6


class Planner:
    def __init__(self, channel: grpc.Channel) -> None:
        self.channel = channel
        self.pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
        self.service = self.pool.FindServiceByName(SERVICE)

    def stream(self, name: str, **fields: Any) -> Iterator[Message]:
        method = self.service.methods_by_name[name]
        request, reply = (message_factory.GetMessageClass(kind) for kind in (method.input_type, method.output_type))
        call = self.channel.unary_stream(f"/{SERVICE}/{name}", request.SerializeToString, reply.FromString)
        return iter(call(request(**fields)))

    def embed(self, wkt: str, radius: float) -> Message:
        *_, last = self.stream("EmbedWorkspace", workspace={"wkt": wkt}, robot_radius=radius)
        for warning in last.warnings:
            print(f"warning: {warning.message}", file=sys.stderr)
        return last.graph

    def rounds(self, graph_id: str, robots: list[dict[str, Any]]) -> Iterator[list[Message]]:
        """Yields the moves of each round exactly once, however often the stream breaks."""
        plan_id, first_round, failures = "", 0, 0
        while True:
            moves: list[Message] = []  # A round that arrived in part is dropped, and asked for again.
            try:
                for reply in self.stream(
                    "SolvePermutation", graph_id=graph_id, robots=robots, plan_id=plan_id, first_round=first_round
                ):
                    if reply.HasField("header"):
                        plan_id = reply.header.plan_id
                    elif reply.HasField("round"):
                        moves += reply.round.moves
                        if not reply.round.continues:
                            yield moves
                            moves, first_round, failures = [], reply.round.index + 1, 0
                    elif reply.HasField("summary"):
                        return
                raise RuntimeError("the plan ended without its summary")
            except grpc.RpcError as error:
                is_passing = error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.RESOURCE_EXHAUSTED)
                if not is_passing or failures == RETRIES:
                    raise
                print(f"the stream broke; resuming at round {first_round}", file=sys.stderr)
                time.sleep(0.25 * 2**failures)
                failures += 1


class Dispatcher:
    """Starts each move once all those in its `after` have ended. That alone keeps the robots apart."""

    def __init__(self, start: Callable[[Message], None]) -> None:
        self.start = start
        self.ended: set[int] = set()
        self.waiting_for: dict[int, list[Message]] = defaultdict(list)

    def add(self, move: Message) -> None:
        blocker = next((earlier for earlier in move.after if earlier not in self.ended), None)
        if blocker is None:
            self.start(move)
        else:
            self.waiting_for[blocker].append(move)

    def end(self, move_id: int) -> None:
        self.ended.add(move_id)
        for move in self.waiting_for.pop(move_id, []):
            self.add(move)


class SimulatedFleet:
    """Stands in for real robots. Each move takes up to twice as long as planned."""

    def __init__(self) -> None:
        self.now = 0.0
        self.running: list[tuple[float, int]] = []
        self.random = random.Random(0)

    def start(self, move: Message) -> None:
        waypoints = move.motions[0].waypoints
        seconds = (waypoints[-1].t - waypoints[0].t) * self.random.uniform(1, 2)
        heapq.heappush(self.running, (self.now + seconds, move.id))

    def ended_moves(self) -> Iterator[int]:
        while self.running:
            self.now, move_id = heapq.heappop(self.running)
            yield move_id


def random_robots(count: int, slots: int) -> list[dict[str, Any]]:
    starts, goals = (random.Random(seed).sample(range(slots), count) for seed in (1, 2))
    return [{"id": f"r{k}", "start": {"slot": starts[k]}, "goal": {"slot": goals[k]}} for k in range(count)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("floor", type=Path, help="a WKT file")
    parser.add_argument("--radius", type=float, required=True)
    parser.add_argument("--robots", type=int, default=20)
    parser.add_argument("--server", default="127.0.0.1:50051")
    args = parser.parse_args()

    with grpc.insecure_channel(args.server) as channel:
        planner = Planner(channel)
        graph = planner.embed(args.floor.read_text(encoding="utf-8-sig"), args.radius)
        print(f"graph {graph.id}: {graph.connected_slot_count} connected slots")
        if not 0 < args.robots <= graph.connected_slot_count:
            parser.error(f"--robots must be from 1 to {graph.connected_slot_count} on this floor")

        fleet = SimulatedFleet()
        dispatcher = Dispatcher(fleet.start)
        for moves in planner.rounds(graph.id, random_robots(args.robots, graph.connected_slot_count)):
            for move in moves:
                dispatcher.add(move)
    for move_id in fleet.ended_moves():
        dispatcher.end(move_id)
    print(f"{args.robots} robots made {len(dispatcher.ended)} moves in {fleet.now:.1f} simulated seconds")


if __name__ == "__main__":
    try:
        main()
    except grpc.RpcError as failure:
        sys.exit(f"{failure.code().name}: {failure.details()}")
