"""Use an adaptenv that was installed without extras. `.ci/package` runs this in an empty folder."""

import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import adaptenv as ae

PACKAGE = Path(ae.__file__).parent
ASTROID = ["sin(s) * (1 - t)", "t * cos(s)"]
SCRIPT = Path(sysconfig.get_path("scripts")) / "adaptenv"
COMMAND = [str(SCRIPT), "envelope", *ASTROID, "--s", "0", "2*pi", "--t", "0", "1", "--tol", "1e-12", "-o"]


def access(folder: Path) -> str:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return "read-only"
    return "writable"


def refusal(call: Callable[[], object]) -> str:
    try:
        call()
    except ae.AdaptenvError as error:
        return str(error)
    return ""


def main(install: str, home: str) -> None:
    assert PACKAGE.is_relative_to(sys.prefix), PACKAGE
    assert (PACKAGE / "py.typed").is_file()
    assert (access(PACKAGE), access(Path.home())) == (install, home)

    env = ae.envelope(ae.Family.from_expressions(*ASTROID, s=(0, "2*pi")), tol=1e-12)
    angle = np.linspace(0, 2 * np.pi, 1000)
    assert env.distance(np.column_stack([np.sin(angle), np.cos(angle)]) ** 3).max() <= 1e-12
    assert env.contains([[0.2, 0.2], [0.5, 0.5]]).tolist() == [True, False]

    # Compiled kernels are kept beside the package, else in the home folder, else nowhere.
    cached = [any(folder.rglob("*.nbi")) for folder in (PACKAGE, Path.home())]
    assert cached == [install == "writable", (install, home) == ("read-only", "writable")], cached

    subprocess.run([*COMMAND, "astroid.svg"], check=True, stdout=subprocess.DEVNULL)
    assert "<path" in Path("astroid.svg").read_text()

    assert "adaptenv[plot]" in refusal(env.plot)
    chords = ae.envelope(ae.Family.from_expressions("(1-t)*s", "t*(1-s)"))
    assert "adaptenv[certify]" in refusal(chords.certify)
    run = subprocess.run([*COMMAND, "astroid.png"], capture_output=True, text=True)
    assert run.returncode == 2 and "adaptenv[plot]" in run.stderr, run.stderr
    print(f"  passed with the installation {install} and the home folder {home}")


if __name__ == "__main__":
    main(*sys.argv[1:])
