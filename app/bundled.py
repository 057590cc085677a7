"""Where a bundle's programs start. With no interpreter to call, they also serve as their own child processes."""

import os

from core.children import CHILD


def start() -> None:
    match os.environ.pop(CHILD, ""):
        case "core.reading.apart":
            from core.reading import apart

            apart.serve()
        case "core.resampling.local":
            from core.resampling import local

            local.serve()
        case _:
            from app.main import command

            command()


if __name__ == "__main__":
    start()
