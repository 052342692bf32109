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
        self._by_spikes = "no-go" in [link.name for link in net.machine.plastic]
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
        net = self.net
        net.rest()
        net.inject("dlpfc", [DRIVE * (i == state) for i in range(self.states)])
        start = net.ticks
        action = net.first_spike("pm", int(DECISION_MS / net.dt_ms))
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
            net.scale("dlpfc->strd1", BURST if good else DIP, state, pair)  # Eq. 11
            net.scale("dlpfc->strd2", DIP if good else BURST, state, pair)  # Eq. 12
        net.inject("vta", [DRIVE, 0] if good else [0, DRIVE])
        net.run(int(FEEDBACK_MS / net.dt_ms))
        if self._by_spikes:  # or the next decision's synapses would get this dopamine too
            net.inject("vta", 0)
            net.inject("pm", 0)
        net.note("reward", value=1 if good else -1)

    def _act(self, action: int) -> None:
        """Hold the action that was taken in PM, with the state still in DLPFC."""
        net = self.net
        net.rest()  # while deciding, every action's synapses became eligible
        net.inject("pm", [DRIVE if i == action else -DRIVE for i in range(self.actions)])
        net.run(int(ACTION_MS / net.dt_ms))
