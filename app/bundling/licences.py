"""The licences of everything in a bundle, gathered from where it was built."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

_LICENCE_FILE = re.compile(r"(?i)^(licen[cs]e|copying|notice)")
_COMMON = Path("/usr/share/common-licenses")
_QT = (
    "Qt and PySide6 are used under the GNU General Public License, version 3: see LICENSE. "
    "Their source is at https://code.qt.io."
)


def write(entries: Iterable[tuple[str, str | None, str]], path: Path) -> Path:
    """`entries` are PyInstaller's: a name, the file that it came from, and its kind."""
    sources = {Path(source) for _, source, _ in entries if source}
    texts = [*_python(), *_packages(sources), *_system_libraries(sources)]
    path.write_text("".join(f"{'=' * 80}\n{title}\n{'=' * 80}\n{text}\n\n" for title, text in texts), "utf-8")
    return path


def _read(path: Path) -> str:
    return path.read_text("utf-8", "replace")


def _python() -> Iterator[tuple[str, str]]:
    files = (Path(folder) / "LICENSE.txt" for folder in (sysconfig.get_path("stdlib"), sys.base_prefix))
    text = next((_read(file) for file in files if file.exists()), "See https://docs.python.org/3/license.html.")
    yield f"Python {sysconfig.get_python_version()}", text


def _packages(sources: set[Path]) -> Iterator[tuple[str, str]]:
    for package in sorted(metadata.distributions(), key=lambda package: package.name.lower()):
        files = [Path(str(file.locate())) for file in package.files or ()]
        if package.name != "riskfork" and (package.name == "pyinstaller" or sources.intersection(files)):
            stated = package.metadata.get_all("License-Expression") or package.metadata.get_all("License") or []
            texts = [_read(file) for file in files if _LICENCE_FILE.match(file.name) and ".py" not in file.suffix]
            is_qt = package.name.lower().startswith(("pyside", "shiboken"))
            yield f"{package.name} {package.version}", "\n\n".join([_QT] if is_qt else texts or stated)


def _system_libraries(sources: set[Path]) -> Iterator[tuple[str, str]]:
    """Only Debian and its kin say where each came from."""
    names = [f"*/{path.name}" for path in sources if path.parts[1:2] == ("lib",) or path.parts[1:3] == ("usr", "lib")]
    if names and shutil.which("dpkg"):
        found = subprocess.run(["dpkg", "--search", *names], capture_output=True, text=True, check=False).stdout
        for package in sorted({line.partition(":")[0] for line in found.splitlines()}):
            if (file := Path("/usr/share/doc") / package / "copyright").exists():
                yield f"{package} (system library)", _read(file)
        yield from ((f"{file.name}, as cited above", _read(file)) for file in sorted(_COMMON.glob("*-*")))
