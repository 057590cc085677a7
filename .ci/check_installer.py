"""On Windows: installs Riskfork into an awkward folder, uses it there, and uninstalls it.

python .ci/check_installer.py INSTALLER
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_OPENING = r"Software\Classes\Riskfork.Project\shell\open\command"
_LISTED = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\Riskfork"


def registered(key: str, name: str = "") -> str:
    assert sys.platform == "win32"
    import winreg

    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as own:
            return str(winreg.QueryValueEx(own, name)[0])
    except FileNotFoundError:
        return ""


def main() -> None:
    entry = Path(os.environ["APPDATA"]) / "Microsoft/Windows/Start Menu/Programs/Riskfork.lnk"
    assert not registered(_LISTED, "DisplayName"), "Riskfork is installed here already, and this would remove it"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch) / "Mes programmes é" / "Riskfork"
        window = folder / "riskfork-window.exe"
        for _ in "first", "over the first":
            subprocess.run(f'"{Path(sys.argv[1]).absolute()}" /S /D={folder}', check=True)  # /D takes no quotes
        try:
            assert entry.exists()
            assert registered(_OPENING) == f'"{window}" "%1"'
            (folder / "mine.csv").write_text("the user's own")
            check = Path(__file__).with_name("check_program.py")
            subprocess.run([sys.executable, check, folder / "riskfork.exe", window], check=True)
        finally:
            subprocess.run(registered(_LISTED, "QuietUninstallString"), check=True)
            limit = time.monotonic() + 120  # it goes on in a copy of itself
            while registered(_LISTED, "DisplayName") and time.monotonic() < limit:
                time.sleep(0.5)
        assert [path.name for path in folder.iterdir()] == ["mine.csv"]
        assert not (entry.exists() or registered(_OPENING) or registered(_LISTED, "DisplayName"))
    print("Installed, used and uninstalled.")


if __name__ == "__main__":
    main()
