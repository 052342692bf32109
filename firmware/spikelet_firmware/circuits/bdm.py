"""Drives the BDM-SNN: show a state, take the first PM spike, and answer with dopamine.

Zhao, Zeng and Xu (2018), Algorithm 1. The network itself is networks/bdm.toml, or
bdm-vta.toml, in which the spikes of VTA deliver the dopamine.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..runtime import Network

DRIVE = 30  # the constant input of the DLPFC neuron of the present state, and of a VTA neuron
BURST, DIP = 2.0, 0.5  # dopamine's factors, Eqs. 9 and 10
DECISION_MS = 400  # PM has long fired by then, unless the circuit is lesioned
FEEDBACK_MS = 20
ACTION_MS = 20  # for an action to make its synapses eligible


class _OneOf:
    """A population in which one neuron at a time is driven."""

    def __init__(self, net: "Network", name: str) -> None:
        self._handle = handle = net.population(name)
        self._inputs, self._on = handle.state.drive.view, handle.steps(DRIVE)

    def drive(self, neuron: int) -> None:
        pairs, i = [neuron, self._on], 0
        for given in self._inputs:
            if given and i != neuron:
                pairs += (i, 0)
            i += 1  # noqa: SIM113
        self._handle.inject_steps(pairs)


class Bdm:
    """Learns which action suits each state, from the rise or fall of a reward.

    A rise of `margin` or less counts as a fall. Set it above the reward's noise, or an action
    that achieves nothing is rewarded half of the time.
    """

    def __init__(self, net: "Network", margin: float = 0.0) -> None:
        self.net = net
        self.margin = margin
        self.states = net.size("dlpfc")
        self.actions = net.size("pm")
        self.decision_ticks = 0  # how long the last decision took
        self._by_spikes = "no-go" in [one.name for one in net.machine.plastic]
        # What every decision needs is looked up and rounded once, which the brick is slow at.
        self._decision, self._feedback = int(DECISION_MS / net.dt_ms), int(FEEDBACK_MS / net.dt_ms)
        self._dlpfc, self._vta = _OneOf(net, "dlpfc"), _OneOf(net, "vta")
        if not self._by_spikes:
            self._go, self._no_go = net.projection("dlpfc->strd1"), net.projection("dlpfc->strd2")
            self._burst, self._dip = self._go.factor(BURST), self._go.factor(DIP)
        self._chosen = None  # type: tuple[int, int] | None
        self._remembered = 0.0

    def step(self, state: int, reward: float) -> "int | None":
        """Judge the last action by how `reward` has moved since (Eq. 8), and choose the next."""
        self.judge(reward)
        return self.decide(state)

    def judge(self, reward: float) -> None:
        self.reinforce(reward - self._remembered > self.margin)
        self._remembered = reward

    def decide(self, state: int) -> "int | None":
        """The first PM neuron to fire, or None if none does."""
        net, state = self.net, int(state)
        net.rest()
        self._dlpfc.drive(state)
        start = net.ticks
        action = net.first_spike("pm", self._decision)
        self.decision_ticks = net.ticks - start
        self._chosen = None if action is None else (state, action)
        return action

    def reinforce(self, good: bool) -> None:
        """Reward or punish the last decision, once.

        In `bdm` the VTA neuron stays driven into the next decision, which OFC thereby biases.
        """
        if self._chosen is None:
            return
        net, (state, action) = self.net, self._chosen
        self._chosen = None
        if self._by_spikes:
            self._act(action)
        else:
            pair = state * self.actions + action
            self._go.scale_by(self._burst if good else self._dip, state, pair)  # Eq. 11
            self._no_go.scale_by(self._dip if good else self._burst, state, pair)  # Eq. 12
        self._vta.drive(0 if good else 1)
        net.run(self._feedback)
        if self._by_spikes:  # or the next decision's synapses would get this dopamine too
            net.inject("vta", 0)
            net.inject("pm", 0)
        if net.recorder is not None:
            net.note("reward", value=1 if good else -1)

    def _act(self, action: int) -> None:
        """Hold the action that was taken in PM, with the state still in DLPFC."""
        net = self.net
        net.rest()  # while deciding, every action's synapses became eligible
        net.inject("pm", [DRIVE if i == action else -DRIVE for i in range(self.actions)])
        net.run(int(ACTION_MS / net.dt_ms))
