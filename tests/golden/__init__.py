"""A file of each version of each format. Once released, none of them is ever changed."""

from pathlib import Path

from spikelet_shared import learned, log, snn

FOLDER = Path(__file__).parent
FORMATS = {"snn": snn, "snnlog": log, "snnw": learned}


def golden(suffix, version=1):
    return FOLDER / f"network-{version}.{suffix}"
