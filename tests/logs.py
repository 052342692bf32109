"""Takes logs apart and puts them together again, with valid CRCs."""

from spikelet_shared import log
from spikelet_shared.codec import Writer, header
from spikelet_shared.log_reader import LogReader


def read_entries(path):
    with open(path, "rb") as stream:
        return list(LogReader(stream, str(path)).entries())


def write_entries(path, entries):
    out = Writer()
    for entry in entries:
        log.write_entry(out, *entry)
    out.number(log.END)
    path.write_bytes(header(log.MAGIC, log.VERSION) + log.frame_record(bytes(out.data), 0)[0])
