"""The target that runs exported C. Each log becomes the known-answer test of an export."""

from collections.abc import Sequence
from pathlib import Path

from spikelet_firmware import engines
from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.machine import Machine
from spikelet_shared import log

from ..export_c import export, write
from .logs import Recording


def write_exports(recordings: Sequence[Recording]) -> list[Path]:
    """A folder beside each log. The network starts as the log does."""
    folders = []
    for recording in recordings:
        with Playback(str(recording.path)) as playback:
            machine = Machine(playback.table, engines.choose()[1])
            entries = ((operation, arguments) for operation, arguments, _ in playback.entries)
            machine.apply(*next(one for one in entries if one[0] in (log.SEED, log.SNAPSHOT)))
            folders.append(recording.path.with_suffix(""))
            write(export(machine, entries), folders[-1])
    return folders
