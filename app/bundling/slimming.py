"""Making a Linux bundle smaller, with nothing taken out that runs."""

import hashlib
import os
import subprocess
from pathlib import Path


def slim(folder: Path) -> None:
    """Strips the libraries' symbols, and turns each large copy of a file into a link."""
    seen: dict[bytes, Path] = {}
    for path in sorted(path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()):
        # strip can misalign the libraries that wheels bring along, since those were patched after linking.
        if ".so" in path.suffixes and path.parent.suffix != ".libs":
            subprocess.run(["strip", "--strip-unneeded", path], check=True)
        if path.stat().st_size > 1_000_000:
            first = seen.setdefault(hashlib.sha256(path.read_bytes()).digest(), path)
            if first != path:
                path.unlink()
                path.symlink_to(os.path.relpath(first, path.parent))
