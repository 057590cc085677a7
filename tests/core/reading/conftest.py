import pytest

from core.reading import parsing
from core.reading.formats import read_table
from core.spec.analysis_tables import Data


@pytest.fixture(params=["short", "long"])
def read(request, tmp_path, monkeypatch):
    """Reads text by each of the two routes: as a short file, and as a long one with a thin sample and small chunks."""
    if request.param == "long":
        monkeypatch.setattr(parsing, "SHORT_FILE", 0)
        monkeypatch.setattr(parsing, "_SAMPLED_CELLS", 1)
        monkeypatch.setattr(parsing, "_CHUNK_CELLS", 1)

    def read(content, **options):
        path = tmp_path / "cohort.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Data(**options))

    return read


@pytest.fixture
def column_of(read):
    def column_of(*cells, delimiter=";", other="1", **options):
        rows = [f'{other}{delimiter}"{cell}"' for cell in cells]
        return read("\n".join([f"other{delimiter}x", *rows]), **options).columns["x"]

    return column_of
