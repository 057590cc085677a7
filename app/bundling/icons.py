"""The program's icon as pixels, which PyInstaller turns into each platform's format."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

_SIZE = 1024


def write(drawing: Path, folder: Path) -> Path:
    image, path = QImage(_SIZE, _SIZE, QImage.Format.Format_ARGB32), folder / "riskfork.png"
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(str(drawing)).render(painter)
    if not image.save(str(path)):
        raise OSError(f"{path} could not be written")
    return path
