"""Install the built wheel in a clean environment outside the checkout, and write a report with it.

The report is made with no C compiler on the PATH, a read-only package folder, and an empty cache unless
EPIDELAY_CACHE names one.
With --git, the last commit is installed from its URL instead.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def built_wheel(folder: Path) -> str:
    """Built through the source distribution, from a copy, so that leftovers cannot hide a missing file."""
    source = folder / "source"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("*.egg-info", "__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--outdir", str(folder), str(source)]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    return str(next(folder.glob("*.whl")))


def contents(package: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in package.rglob("*")}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "env", with_pip=True)
        scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        target = f"git+{ROOT.as_uri()}" if "--git" in sys.argv else built_wheel(folder)
        subprocess.run([scripts / "python", "-m", "pip", "install", "--quiet", target], check=True)

        package = next((folder / "env").glob("**/site-packages/epidelay"))
        for path in (package, *package.rglob("*")):
            path.chmod(0o555)
        before = contents(package)  # an administrator could still write, so compare as well
        environment = {"EPIDELAY_CACHE": str(folder / "cache"), **os.environ}
        environment |= {"PATH": str(scripts), "PYTHONPATH": ""}

        def run(*arguments: str) -> dict:
            command = [scripts / "epidelay", *arguments, "--json"]
            return json.loads(subprocess.check_output(command, cwd=folder, env=environment))

        sections = run("report", "sis-saturated")["sections"]
        assert len(sections) == 10, sections
        assert not [section for section in sections if section["errors"]], sections
        assert "0.636" in (folder / "sis-saturated-report.html").read_text(encoding="utf-8")
        assert run("data", "simulated-outbreak")
        assert (package / "py.typed").exists()
        assert contents(package) == before, "the package wrote to its own folder"
    print("The installed package works.")


if __name__ == "__main__":
    main()
