"""Logs as regression tests under pytest: `test_logs = spikelet.testing.replays("logs/")`."""

import inspect
from collections.abc import Callable
from pathlib import Path

from .compiler import compile
from .replays import Check, passed
from .replays.folder import account, find_logs, run_case
from .spec import Spec

__all__ = ["replays"]


def replays(
    folder: str | Path, engine: str | None = None, net: Spec | str | Path | None = None
) -> Callable[[str], None]:
    """One test for each log under `folder`, which fails unless that log replays identically.

    With `net`, that network must also do what the recorded one did. A relative `folder` or `net`
    is looked for beside the calling file, and then in the working folder.
    """
    import pytest

    home = Path(inspect.stack(0)[1].filename).parent

    def near(path: str | Path) -> str | Path:
        return home / path if (home / path).exists() else path

    logs = find_logs(Path(near(folder)).absolute())
    table = None if net is None else compile(net if isinstance(net, Spec) else near(net))
    check = Check(engine, table=table)

    @pytest.mark.parametrize("log", logs)
    def test(log: str) -> None:
        case = run_case(check, log, logs[log])
        if not passed(case):
            pytest.fail(account(case), pytrace=False)

    return test
