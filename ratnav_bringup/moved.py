"""Lets what has moved out of this package still be imported by its old name."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_MODELS = ("boundary", "brainslam", "rsc", "sphero", "stack", "vpce")
_STACK = (
    *("mapper", "parameters", "stored", "nodes", "offline"),
    *(f"nodes.{name}" for name in ("camera", "display", "driver", "inputs", "mapper")),
    *(f"offline.{name}" for name in ("chain", "figures", "reports", "simulation", "sources")),
)
_NAVIGATION = ("driving", "occupancy", "planning")
_RETIRED = ("cells", "graph", "localiser", "reckoning", "rivals", "views")
#: Modules that moved whole. The old name is the new module itself.
MOVED = {
    **{name: f"ratnav_bringup.commands.{name}" for name in ("cli", "info", "options")},
    **{f"{name}_commands": f"ratnav_bringup.commands.{name}" for name in (*_MODELS, "webots")},
    **{f"{name}_demo": f"ratnav_bringup.demos.{name}" for name in _MODELS},
    **{f"stack.{name}": f"ratnav_slam.{name}" for name in _STACK},
    **{f"stack.{name}": f"ratnav_slam.navigation.{name}" for name in _NAVIGATION},
    **{f"stack.{name}": f"ratnav_slam.retired.{name}" for name in _RETIRED},
    "ratslam": "ratnav_slam.offline.ratslam",
}
#: Modules in which `Timetable` became `Synchroniser`. The old one has both names.
RENAMED = {"stack": "ratnav_slam", "stack.timetable": "ratnav.synchroniser"}
_PREFIX = f"{__package__}."


class _OldNames(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if old == name or (old not in MOVED and old not in RENAMED):
            return None
        return ModuleSpec(name, self, is_package=old == "stack")

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_PREFIX)
        if old in MOVED:
            sys.modules[module.__name__] = importlib.import_module(MOVED[old])
            return
        home = importlib.import_module(RENAMED[old])
        for name, value in vars(home).items():
            if not name.startswith("_") and not isinstance(value, ModuleType):
                setattr(module, name, value)
        vars(module).update(Timetable=home.Synchroniser, __all__=[*home.__all__, "Timetable"])


def install() -> None:
    """Make the old names known to Python's import system."""
    sys.meta_path.insert(0, _OldNames())
