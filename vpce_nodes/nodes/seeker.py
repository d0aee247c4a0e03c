"""The agent that learns its way to a reward, as a node."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from sensor_msgs.msg import Image
from std_msgs.msg import Float32

from ratnav.errors import InputError, RatnavError
from ratnav.parameters import parameter
from ratnav.ros import qos
from ratnav.ros.driving import DrivingNode, DrivingOptions
from ratnav.ros.messages import from_image
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.saving import Saver
from ratnav.safety.check import Verdict
from ratnav.sensors.message_fields import seconds
from vpce_nodes.model.goal_agent import GoalAgent, GoalSeeker
from vpce_nodes.model.goal_memory import GOAL_MEMORY, GoalMemory
from vpce_nodes.parameters import VpceParameters

_USED = ["goal", "explorer", "driving", "scanner", "inputs"]


@dataclass(frozen=True)
class SeekerOptions(DrivingOptions):
    """Where the agent's memory comes from and goes."""

    map: str = parameter("", "A stored goal memory to resume")
    save_map: str = parameter("", "Where it is saved: a folder or a .npz file")
    save_period: float = parameter(60.0, "Time between saves", "s", (1, 1e6))
    seed: int = parameter(0, "Of the wandering", "", (0, 2**32 - 1))


class SeekerNode(DrivingNode):
    """From `vpce/activity` and `reward` to `cmd_vel`. Odometry only measures turns and moves."""

    def __init__(self, **options: Any) -> None:
        super().__init__("seeker", **options)
        settings, parameters = declare_with_model(self, SeekerOptions(), VpceParameters(), _USED)
        goal = parameters.goal
        stored = GoalMemory.load(settings.map, goal.memory) if settings.map else None
        file = GOAL_MEMORY.claim(settings.save_map, settings.map)
        self._saver = Saver(self, file) if file else None
        self.agent = GoalAgent(goal, np.random.default_rng(settings.seed), stored)
        moves = max(goal.wander - len(self.agent.memory.looks), 0) + goal.moves
        radius = parameters.driving.radius
        self.seeker = GoalSeeker(
            self.agent, parameters.explorer.updated({"actions": moves}), radius
        )
        self.subscribe(Image, "vpce/activity", self._on_activity)
        self.create_subscription(
            Float32, "reward", self.guarded("reward", self._on_reward), qos.SENSOR
        )
        self.serve("driving/cancel", self._end)
        self.every(settings.save_period, self._save)
        self.connect(settings, radius, parameters.scanner, parameters.inputs)
        self.active = True

    def steer(self) -> Verdict:
        """Look round, or move on."""
        seeker, lookout = self.seeker, self.lookout
        blocked = self.state == "blocked"
        command = seeker.step(lookout.time, lookout.odometry, self.check.obstacles, blocked)
        found = [reached for _, reached in self.agent.searches]
        self.health.values |= {"moves": seeker.moves, "searches": len(found), "found": sum(found)}
        if seeker.done:
            self.get_logger().info(f"{sum(found)} of {len(found)} searches found the reward")
            self._end()
        if seeker.blind:
            return Verdict(cause="waiting: no vpce/activity is recent")
        if seeker.trapped:
            return Verdict(0.0, command.turn_rate, "blocked: every move is; see explorer.clearance")
        return Verdict(command.speed, command.turn_rate)

    def _on_activity(self, message: Image) -> None:
        activity = from_image(message).ravel()
        known = self.agent.memory.looks
        if not np.isfinite(activity).all() or (known and len(activity) != known[0].shape[1]):
            raise InputError("it is not of the cells that the memory was learnt with")
        self.seeker.see(seconds(message.header.stamp) or self.lookout.time, activity)

    def _on_reward(self, message: Float32) -> None:
        if not math.isfinite(message.data):
            raise InputError("it is NaN or infinite")
        self.seeker.reward(message.data)

    def _end(self, _: object = None) -> None:
        self.release()
        self.tell("idle")
        self.finished = True

    def _save(self) -> None:
        if self._saver and self.agent.memory.looks:
            with suppress(RatnavError):  # The saver has told the diagnostics.
                self._saver.save(self.agent.memory.save)

    def close(self) -> None:
        """Stop the robot, and save. A failure to do so is raised."""
        super().close()
        self._save()
        if self._saver:
            self._saver.close()


def main() -> None:
    """Run the node."""
    run_node(SeekerNode)
