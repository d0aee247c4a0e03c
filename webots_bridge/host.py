"""What the computer that runs Webots must have. Under WSL or on macOS, that is not this one."""

import os
import platform
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

#: What was checked, whether it passed, and what was seen.
Finding = tuple[str, bool, str]
_USUAL = (
    "/usr/local/webots",
    "/snap/webots/current/usr/share/webots",
    "/mnt/c/Program Files/Webots",
    "/Applications/Webots.app",
    "~/.ros/webotsR2025a/webots",
)


def _shared() -> list[str]:
    """The folder that the host shares with a virtual machine: as it names it, and as we do."""
    return (
        os.environ["WEBOTS_SHARED_FOLDER"].split(":")
        if "WEBOTS_SHARED_FOLDER" in os.environ
        else []
    )


def _is_wsl() -> bool:
    return "microsoft-standard" in platform.release()


def shared_folder() -> str | None:
    """Where a file must be for Webots to open it; or None, if anywhere will do."""
    return _shared()[-1] if _shared() else None


def as_webots_names(file: Path) -> str:
    """A path of ours."""
    if shared := _shared():
        return f"{shared[0]}/{file.relative_to(shared[-1]).as_posix()}"
    if _is_wsl():
        return subprocess.check_output(["wslpath", "-m", str(file)], text=True).strip()
    return str(file)


def findings() -> Iterator[Finding]:
    """All that can be told before Webots is started."""
    if shared := _shared():
        sound = len(shared) == 2 and os.access(shared[1], os.W_OK)
        cure = "set WEBOTS_SHARED_FOLDER to HOST_FOLDER:OUR_FOLDER, which must be writable"
        yield "textures", sound, "they go to the shared folder" if sound else cure
        return
    named = (os.environ.get(name) for name in ("ROS2_WEBOTS_HOME", "WEBOTS_HOME"))
    homes = (Path(each).expanduser() for each in (*named, *_USUAL) if each)
    home = next(filter(Path.is_dir, homes), None)
    yield "Webots", bool(home), str(home or "not found; install R2025a, or set WEBOTS_HOME")
    if _is_wsl():
        found = shutil.which("wslpath")
        yield "textures", bool(found), "wslpath names them for Windows" if found else "no wslpath"
    elif platform.system() == "Linux":
        screen = "WEBOTS_OFFSCREEN" not in os.environ and os.environ.get("DISPLAY")
        found = screen or shutil.which("xvfb-run")
        yield "display", bool(found), found or "there is none; install xvfb, to run without one"
