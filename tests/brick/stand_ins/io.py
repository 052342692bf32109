from uio import *  # noqa: F403


def FileIO(path, mode="r"):
    return open(path, mode + "b")
