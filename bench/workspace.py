"""Builds and installs what is measured, and keeps what has been found out about the peers."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

BENCH = Path(__file__).resolve().parent
MODELS = BENCH / "models"
REQUIREMENTS = BENCH / "requirements.txt"


@dataclass(frozen=True)
class Workspace:
    folder: Path
    backplane: Path
    quick: bool
    verbose: bool
    library: Path | None
    references: Path | None
    sample: int

    def scratch(self, name: str) -> Path:
        """A path for a file of this process, at which there is none yet."""
        path = scratch_folder(self.folder) / name
        path.unlink(missing_ok=True)
        return path

    def recall(self, topic: str) -> dict[str, Any]:
        path = self.folder / f"{topic}.json"
        return dict(json.loads(path.read_text())) if path.exists() else {}

    def remember(self, topic: str, key: str, value: Any) -> None:
        draft = self.scratch("draft.json")
        draft.write_text(json.dumps(self.recall(topic) | {key: value}, indent=1))
        draft.replace(self.folder / f"{topic}.json")


def scratch_folder(folder: Path) -> Path:
    return folder / f"scratch-{os.getpid()}"


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def enter_environment(folder: Path) -> None:
    """Starts this program again in a virtual environment that holds the peers, unless it runs there already."""
    environment = folder / "venv"
    if Path(sys.prefix).resolve() == environment.resolve():
        return
    python, installed = environment / "bin" / "python", environment / REQUIREMENTS.name
    if not installed.exists() or installed.read_text() != REQUIREMENTS.read_text():
        note(f"installing the peers in {environment}")
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--requirement", REQUIREMENTS], check=True)
        shutil.copy(REQUIREMENTS, installed)
    # rumoca keeps parsed libraries in the cache. Idle BLAS threads would only add to the time of a peer.
    settings = {"XDG_CACHE_HOME": str(folder / "cache"), "OPENBLAS_NUM_THREADS": "1"}
    os.execve(python, [str(python), *sys.argv], os.environ | settings)


def install_program(name: str) -> None:
    """Installs the Debian package of that name, unless the program is on the path."""
    if shutil.which(name):
        return
    if not shutil.which("apt-get"):
        sys.exit(f"error: install `{name}` first")
    apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
    for arguments in [["update"], ["install", "--yes", "--no-install-recommends", name]]:
        subprocess.run([*apt, *arguments], stdout=sys.stderr, check=True)


@cache
def build(kind: str, name: str) -> Path:
    """Builds one `bin` or `bench` of the checkout for release."""
    command = ["cargo", "build", "--release", f"--{kind}", name, "--message-format=json-render-diagnostics"]
    printed = subprocess.run(command, cwd=BENCH.parent, stdout=subprocess.PIPE, check=True).stdout
    built = [message for message in map(json.loads, printed.splitlines()) if message.get("executable")]
    return next(Path(message["executable"]) for message in built if message["target"]["name"] == name)
