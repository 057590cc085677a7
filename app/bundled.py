"""Where a bundle's programs start. With no interpreter to call, they also serve as their own child processes."""

import os

from core import CHILD


def start() -> None:
    match os.environ.pop(CHILD, ""):
        case "core.reading.child_reader":
            from core.reading import child_reader

            child_reader.serve()
        case "core.inference.helpers":
            from core.inference import helpers

            helpers.serve()
        case _:
            from app.main import command

            command()


if __name__ == "__main__":
    start()
