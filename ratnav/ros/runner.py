"""Runs nodes: one as its own process, or several together in this one."""

import gc
import os
import secrets
import signal
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, TypeVar

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from threadpoolctl import threadpool_limits

from ratnav.errors import RatnavError
from ratnav.progress import progress
from ratnav.ros.node import RatnavNode

N = TypeVar("N", bound=RatnavNode)
_PATIENCE = 60.0  # s
#: Each would otherwise end the process with the robot under way. Windows has only the first two.
_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGXCPU")


def _executor(by_events: bool) -> Any:
    """rclpy's events executor wakes at about half the cost. It is mature from Kilted on."""
    if by_events and os.environ.get("ROS_DISTRO") not in ("humble", "iron", "jazzy"):
        with suppress(ImportError):
            from rclpy.experimental import EventsExecutor

            return EventsExecutor()
    return SingleThreadedExecutor()


def _catch(*names: str) -> list[int]:
    """Return a list to which these signals are added as they come. `nohup` still holds."""
    caught: list[int] = []
    for number in signal.Signals:
        ignored = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if number.name in names and not ignored:
            signal.signal(number, lambda received, _: caught.append(received))
    return caught


def run_node(make_node: Callable[[], RatnavNode], by_events: bool = False) -> None:
    """The `main` of a node's executable. `by_events` suits a node with no guard conditions.

    A signal takes effect between callbacks, so that the node closes in a consistent state.
    """
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    stop = _catch(*_ENDINGS)
    suspend = _catch("SIGTSTP")
    try:
        node = make_node()
        # One step is too small to share out, and idle BLAS threads spin on the other cores.
        threadpool_limits(1, "blas")
        sys.setswitchinterval(0.0005)  # A worker thread would otherwise hold a step up for 5 ms.
        executor = _executor(by_events)
        executor.add_node(node)
        gc.freeze()  # A full collection would walk all that the imports made, and stall a step.
        try:
            while not stop and not node.finished:
                executor.spin_once(timeout_sec=0.2)
                if suspend:
                    suspend.clear()
                    node.halt()
                    signal.raise_signal(signal.SIGSTOP)
        finally:
            node.close()
            node.destroy_node()
    except (RatnavError, OSError) as error:
        sys.exit(f"error: {error}")
    finally:
        # Launch may pass on a Ctrl-C that the terminal has sent too, while Python is ending.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        rclpy.try_shutdown()


def isolate() -> None:
    """Keep this process and its children on loopback, in a ROS domain of their own."""
    os.environ["ROS_DOMAIN_ID"] = str(50 + secrets.randbelow(50))
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    else:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


class Composition:
    """Nodes that share one executor in this process. Use it in a `with` block."""

    def __init__(self, namespace: str = "") -> None:
        self.namespace = namespace
        self._context = Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._nodes: list[RatnavNode] = []
        self._cleanup = ExitStack()
        self._cleanup.callback(self._context.try_shutdown)
        self._cleanup.callback(self._executor.shutdown)

    def __enter__(self) -> "Composition":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def add(
        self, make_node: Callable[..., N], parameters: Mapping[str, Any] | None = None, **extra: Any
    ) -> N:
        """Create a node with these ROS parameters; `extra` goes to its constructor."""
        overrides = [Parameter(name, value=value) for name, value in (parameters or {}).items()]
        node = make_node(
            context=self._context, namespace=self.namespace, parameter_overrides=overrides, **extra
        )
        self._executor.add_node(node)
        self._nodes.append(node)
        self._cleanup.callback(self.remove, node)
        return node

    def remove(self, node: RatnavNode) -> None:
        """Close a node and take it off the graph, unless that is done."""
        if node in self._nodes:
            self._nodes.remove(node)
            self._executor.remove_node(node)
            try:
                node.close()
            finally:
                node.destroy_node()

    def spin_through(self, label: str, total: int, count: Callable[[], float]) -> None:
        """Run callbacks, under a progress bar, until `count()` reaches `total`."""
        for due in progress(range(1, total + 1), label):
            self.spin_until(partial(lambda goal: count() >= goal, due))

    def spin_until(self, done: Callable[[], object], timeout: float = _PATIENCE) -> None:
        """Run callbacks until `done()` is true."""
        deadline = time.monotonic() + timeout
        while not done():
            if time.monotonic() > deadline:
                raise RatnavError(f"the nodes made no progress in {timeout:g} s; see their log")
            self._executor.spin_once(timeout_sec=0.05)

    def spin_for(self, duration: float) -> None:
        """Run callbacks for `duration` seconds."""
        end = time.monotonic() + duration
        self.spin_until(lambda: time.monotonic() > end, float("inf"))
