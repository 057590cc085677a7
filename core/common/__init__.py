"""What every layer needs: errors, notices, progress, limits, arrays, typed columns, files and child processes."""

from core.common.arrays import Bins, Flags, Floats, Groups, Ints, rank_rows, running_total, share
from core.common.messages import ImportSettingError, InputError, Notice, Remedy, counted, listed, note, quoted, warning
from core.common.progress import CancelCheck, Progress, unwatched
from core.common.table import Column, Kind, Table, label

__all__ = ["Bins", "Flags", "Floats", "Groups", "Ints", "rank_rows", "running_total", "share"]
__all__ += ["ImportSettingError", "InputError", "Notice", "Remedy", "counted", "listed", "note", "quoted", "warning"]
__all__ += ["CancelCheck", "Column", "Kind", "Progress", "Table", "label", "unwatched"]
