"""Teaches an agent from logs: it is shown each step that a robot took, and the reward that came.

Q-learning is off-policy, so what it learns is the best action, and not the one that it was shown.
"""

import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from spikelet_firmware.agent import Agent
from spikelet_firmware.learner import CHOOSE, CUT, DROP, END, HEAD, NONE
from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.runtime import Network
from spikelet_shared import log, snn
from spikelet_shared.errors import SpikeletError

from ..files.text import suggest
from ..logs.names import Names, agent_names, levels_in

CALMING = 16  # divides the agent's rate


def student(table: bytes, seed: int, engine: str | None) -> Network:
    """The table's network, with rates that suit a log. What it saves loads into the table as it is.

    A robot soon tries what it has wrongly come to favour, and so puts it right. A log never does,
    so the noise must be averaged out, and no credit may pass an action that was not the best.
    """
    decoded = snn.decode(Network(table, engine=engine).table_bytes, "the network")
    if learner := decoded.learner:
        learner.rate_q8 = -(-learner.rate_q8 // CALMING)
        learner.late_rate_q8 = -(-learner.late_rate_q8 // CALMING)
        learner.stray_lambda_q8 = 0
    return Network(snn.encode(decoded), seed, engine)


def table_of(path: Path) -> bytes:
    with Playback(str(path)) as playback:
        _names(playback, path)
        return bytes(playback.table_bytes)


def relearn(net: Network, path: Path, progress: Callable[[int], object] | None = None) -> int:
    """Show one log to the network's agent, and return the number of its steps.

    The agent may lack some of the log's observations, and its motors may have other levels.
    """
    agent, steps = Agent(net), 0
    with Playback(str(path)) as playback:
        then = _names(playback, path)
        places = _places(then, agent, path)
        call = struct.Struct(f"{HEAD}{len(then.observations)}f")
        for operation, arguments, result in playback.entries:
            if operation == log.HASH and progress:
                progress(playback.reader.offset)
            if operation != log.STEP:
                continue
            if len(arguments) != call.size:
                raise playback.reader.fail("a step does not suit this network's agent")
            kind, _, reward, *readings = call.unpack(arguments)
            observation = [then.observations[i].reading(readings[i]) for i in places]
            try:
                if kind == CHOOSE and result[0] != NONE:
                    agent.step(observation, reward, _action(then, result[0]))
                    steps += 1
                elif kind in (CHOOSE, CUT):
                    agent.cut(observation, reward)
                elif kind == END:
                    agent.end(reward)
                elif kind == DROP:
                    agent.cut()
            except SpikeletError as error:
                raise SpikeletError(f"{path}: {error}; keep the names that the log has") from None
        agent.cut()
    return steps


def _names(playback: Playback, path: Path) -> Names:
    if playback.table.has_earlier_agent():
        raise SpikeletError(f"{path}: logs of release 0.1 hold no readings; record a new one")
    if not (names := playback.table.learner and agent_names(playback.table)):
        raise SpikeletError(
            f"{path}: its network has no agent; `replay --with` tries other networks"
        )
    return Names(*names)


def _places(then: Names, agent: Agent, path: Path) -> Sequence[int]:
    """Where each of the agent's observations stands among the log's."""
    logged = [one.name for one in then.observations]
    for name in agent.observations:
        if name not in logged:
            raise SpikeletError(f'{path}: it has no observation "{name}"{suggest(name, logged)}')
    if bool(agent.motors) != (then.outputs[0].motor is not None):
        raise SpikeletError(
            f"{path}: one agent has motors and the other actions; give both the same"
        )
    return [logged.index(name) for name in agent.observations]


def _action(then: Names, choice: int) -> Any:
    taken = zip(then.outputs, levels_in(choice, len(then.outputs)) or (), strict=True)
    chosen = {motor: levels[min(level, len(levels) - 1)] for (motor, levels), level in taken}
    return chosen.get(None, chosen)
