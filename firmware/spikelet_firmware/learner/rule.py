"""The learning rule, which defines a step: Peng's Q(lambda), with replay. See also q_learning.c.

An action's value is the sum of the weights from the cells that fire. Each motor has its own
actions, and the motors' values add up. Going backwards through remembered steps,

    target   = reward - baseline + (1 - 1 / horizon) * tail
    TD error = target - the value of the action that was taken
    tail     = lambda * target + (1 - lambda) * the best value here, for the step before

The weights of that action move by `rate` times the error, and those of the others by a `share` of
that, so that what all actions have in common is learned once.

The baseline is an optimistic estimate of the reward per step. Weights start at 0, so whatever has
not been tried looks as good as earning that for ever, and a constant in the rewards cancels out.
"""

from spikelet_shared import prng
from spikelet_shared.codec import struct
from spikelet_shared.fixed import WEIGHT_MAX, clamp
from spikelet_shared.learning import FULL, LEVEL_BITS, OLDEST, TALLY

from . import (
    AFTER,
    APPRAISE,
    BEST,
    CHOOSE,
    DROP,
    END,
    EXPLORED,
    FIRST,
    LEVELS,
    NONE,
    REGISTERS,
    REWARD,
    SHOWN,
    VALUE_MAX,
)
from .tiles import HUGE_EXPONENT, Record, Tiles, bit_length, exponent_of, fixed, follow, halves

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from . import LearnerState

UNKNOWN, WENT_ON, ENDED = range(3)  # what came after a remembered step
ROOMY = VALUE_MAX >> 1  # a target beyond this halves the scale of rewards and weights
HEADROOM_BITS = 5  # above a reward that follows only zeros, so that it matches what was hoped for
FIRST_REWARD = FULL >> HEADROOM_BITS
WILD_BITS, WILD_TIMES = 8, 3  # a reward so much beyond its fixed point is believed that time
TALLY_BITS = 12  # the rewards' running means go back at most about 2**12 steps
SLUMP_Q20 = 5 << 17
RUN = 40  # steps that are replayed in a row
SETTLING = 5000  # steps, in which the rate falls half of the way to the late one


class Rule:
    """`inject` is the engine's."""

    def __init__(self, state: "LearnerState", inject: "Callable[[int, list[int]], bool]") -> None:
        self.state, self.plan, self.inject = state, state.compiled, inject
        self.tiles, self.steps = Tiles(state), state.steps.view
        self.tally = Record(state.tally.view, TALLY)
        self.run = Record(state.registers.view, REGISTERS)
        self.lead = 0
        self.loss_shift = 7 + bit_length(self.plan.horizon)
        self.loss = (1 << self.loss_shift) // self.plan.horizon

    def step(self, data: bytes) -> None:
        """All of a call but its ticks."""
        records = [self.tally, self.run] + self.tiles.senses
        for record in records:
            record.read()
        kind, shown = struct.unpack_from("<ii", data)
        if kind == APPRAISE:
            self.tiles.remember(data, self._at(-1), self._at(0), NONE, 0)
            self.tiles.rescale()
            self._appraise(-1, self.state.values.view)
        elif kind != DROP:
            self._take(data, kind)
        if kind == CHOOSE:
            self._offer(shown)
        elif kind != APPRAISE:
            self.run.held = 0
        if kind != APPRAISE:
            self.run.choice = NONE  # until an action neuron fires
        for record in records:
            record.write()

    def _take(self, data: bytes, kind: int) -> None:
        """Remember the last action with its reward, and the new readings. Then learn."""
        state, run, tally, last = self.state, self.run, self.tally, self._at(0)
        learning, judged, run.error = state.learning.view[0], False, 0
        if run.choice != NONE:
            for i, level in enumerate(state.levels(run.choice)):
                self.steps[last + LEVELS + i] = level
            judged = learning and self._take_reward(last, *halves(data, 8))
            if judged:
                self.steps[last + AFTER] = ENDED if kind == END else WENT_ON
                tally.ended |= kind == END
        if kind != END:
            missing = self.tiles.remember(data, self._at(-1), last, run.choice, learning)
            self.steps[self._at(-1) + AFTER] = UNKNOWN
            run.newest = (run.newest + 1) % self.plan.memory
            run.remembered = min(run.remembered + 1, self.plan.memory - 1)
            run.back = min(run.back + 1, run.remembered)
            if run.readings <= OLDEST - state.observations:
                run.readings += state.observations
                run.missing = min(run.missing + missing, OLDEST)
            tally.age = min(tally.age + learning, OLDEST)
            if learning and tally.age == self.plan.warm_up:
                self.tiles.focus(self._draw)
        self.tiles.rescale()
        ready = learning and tally.age > self.plan.warm_up
        if ready and run.crowded:
            self._shrink(1)
        self._centre()
        if ready:
            self._replay()
        tail = 0
        if kind != END:
            cells = self._appraise(0, state.values.view)
            self.tiles.count(cells)
            tail = self._best(state.values.view)
            self._digest(tail)
        if ready and judged:
            run.error = self._update(int(kind != END), tail)[0]

    # Rewards

    def _take_reward(self, at: int, low: int, high: int) -> bool:
        """Whether it is believed. Its scale is set by the first that is not 0, and then shrinks."""
        run, tally, exponent = self.run, self.tally, exponent_of(high)
        if exponent >= HUGE_EXPONENT:
            return False
        if exponent and not tally.exponent:
            tally.exponent = exponent + (HEADROOM_BITS if tally.rewards else 1)
        elif exponent > tally.exponent:
            if exponent > tally.exponent + WILD_BITS:
                run.doubts = (run.doubts + 1) % WILD_TIMES
                if run.doubts:
                    return False
            self._shrink(exponent - tally.exponent)
        same, shown = fixed(low, high, tally.exponent) == run.reward, run.chooser == SHOWN
        self.steps[at + REWARD], self.steps[at + REWARD + 1] = low | shown, high
        reward = fixed(low, high, tally.exponent)
        tally.best = max(tally.best, reward) if tally.rewards else reward
        tally.worst = min(tally.worst, reward) if tally.rewards else reward
        tally.rewards = n = min(tally.rewards + 1, OLDEST)
        tally.mean_q5 = follow(tally.mean_q5, reward << 5, n, TALLY_BITS)
        tally.spread_q5 = follow(tally.spread_q5, abs((reward << 5) - tally.mean_q5), n, TALLY_BITS)
        tally.sameness_q20 = follow(tally.sameness_q20, same << 20, n, TALLY_BITS)
        tally.shown_q20 = follow(tally.shown_q20, shown << 20, n, TALLY_BITS)
        gathered = 0 if self.steps[at + FIRST] else run.gathered - self._lost(run.gathered)
        run.reward, run.gathered = reward, clamp(gathered + reward, -VALUE_MAX, VALUE_MAX)
        tally.record = max(tally.record, run.gathered)
        self._watch_for_a_slump(reward)
        return True

    def _watch_for_a_slump(self, reward: int) -> None:
        """If it does far worse than usual for several horizons on end, the robot or its world has
        changed. It then drops its older memories, and explores and learns as when it was young."""
        run, tally, bits = self.run, self.tally, bit_length(self.plan.horizon + 4) + 2
        low = reward < (tally.mean_q5 >> 5) - (tally.spread_q5 >> 4)
        run.slump_q20 += (low << 20) - run.slump_q20 >> bits
        if run.slump_q20 > SLUMP_Q20 and tally.age > self.plan.warm_up + (8 << bits):
            tally.age, run.slump_q20, run.left, run.back = self.plan.warm_up + 1, 0, 0, 0
            run.remembered = min(run.remembered, 2 << bits)

    def _shrink(self, bits: int) -> None:
        run, tally, weights = self.run, self.tally, self.state.weights.view
        tally.exponent, bits = tally.exponent and min(tally.exponent + bits, 255), min(bits, 30)
        tally.mean_q5 >>= bits
        tally.spread_q5 >>= bits
        tally.best >>= bits
        tally.worst >>= bits
        tally.record >>= bits
        run.gathered >>= bits
        run.crowded = run.left = 0
        for s in range(len(weights)):
            if weights[s]:
                weights[s] = weights[s] + (1 << bits >> 1) >> bits

    def _centre(self) -> None:
        """The baseline lies above the mean reward by a part of their spread, or of their size if
        they are mostly alike, and by the best one once in a horizon. While actions are shown it
        lies as far below, so that those which are shown come to look better than the untried.

        A plain table would have to learn each state anew whenever that moved. So once episodes end,
        it hopes for as much as the best of them."""
        plan, tally = self.plan, self.tally
        mean = tally.mean_q5 >> 5
        size = min(abs(mean), tally.best - tally.worst) if tally.best > tally.worst else abs(mean)
        flat = (size >> 1) * (tally.sameness_q20 >> 13) >> 6
        hope = ((tally.spread_q5 >> 8) * plan.optimism_q8 >> 5) + (
            (flat >> 2) * plan.flat_optimism_q8 >> 6
        )
        self.lead = hope
        best = tally.best - mean if tally.exponent else FIRST_REWARD
        hope = min(hope + self._lost(clamp(best, 0, VALUE_MAX)), FULL >> 1)
        if self.state.layers.view[2] == 1 and tally.ended and tally.exponent:
            mean, hope = 0, self._lost(min(tally.record, VALUE_MAX))
        self.run.baseline = mean + (hope * (128 - (tally.shown_q20 >> 12)) >> 7)

    def _lost(self, value: int) -> int:
        """What the discount takes from a value in one step."""
        return int(value * self.loss + (1 << self.loss_shift >> 1) >> self.loss_shift)

    # Values

    def _at(self, back: int) -> int:
        """Where the step stands that is so many before the newest."""
        return int((self.run.newest - back) % self.plan.memory * self.state.step_size)

    def _appraise(self, back: int, values: "list[int]") -> "list[int]":
        """Fill in each action's value at a step, as of 128 tilings. Returns its cells."""
        cells = self.tiles.cells(self._at(back), self._at(back + 1))
        weights, width = self.state.weights.view, self.state.width
        gain_bits = 7 - bit_length(self.state.layers.view[2] - 1)
        for action in range(width):
            values[action] = sum([weights[cell * width + action] for cell in cells]) << gain_bits
        return cells

    def _best(self, values: "list[int]") -> int:
        firsts = self.plan.firsts
        best = [max(values[firsts[i] : firsts[i + 1]]) for i in range(self.state.motors)]
        return clamp(sum(best), -VALUE_MAX, VALUE_MAX)

    def _digest(self, value: int) -> None:
        self.run.digest = self.run.digest * 33 + value & (1 << 24) - 1

    def _update(self, back: int, tail: int) -> "tuple[int, int]":
        """Learn from one remembered step. Returns its TD error, and the tail for the one before."""
        state, plan, run, at = self.state, self.plan, self.run, self._at(back)
        values, after = state.sums.view, self.steps[at + AFTER]
        cells = self._appraise(back, values)
        if after == UNKNOWN:
            return 0, self._best(values)
        reward = fixed(self.steps[at + REWARD], self.steps[at + REWARD + 1], self.tally.exponent)
        if after == ENDED:  # from there on it earns nothing, and so falls short by the baseline
            most = (1 << 24) // plan.horizon
            target = reward - clamp(run.baseline, -most, most) * plan.horizon
        else:
            target = reward - run.baseline + tail - self._lost(tail)
        if not -ROOMY <= target <= ROOMY:
            run.crowded, target = 1, clamp(target, -ROOMY, ROOMY)
        taken = [self.tiles.neuron(at, i) for i in range(state.motors)]
        value = clamp(sum([values[action] for action in taken]), -VALUE_MAX, VALUE_MAX)
        lambda_q8 = plan.lambda_q8 if value >= self._best(values) else plan.stray_lambda_q8
        error = clamp(target - value, -VALUE_MAX, VALUE_MAX)
        self._digest(error)
        self._move(cells, taken, error * self._rate_q8() >> 8, self.steps[at + REWARD] & 1)
        best = self._best(values)
        return error, best + ((target - best) * lambda_q8 >> 8)

    def _rate_q8(self) -> int:
        """For each motor."""
        plan = self.plan
        youth_q8 = (SETTLING << 8) // (SETTLING + self.tally.age)
        rate_q8 = plan.late_rate_q8 + ((plan.rate_q8 - plan.late_rate_q8) * youth_q8 >> 8)
        return int(max(rate_q8 // self.state.motors, 1))

    def _move(self, cells: "list[int]", taken: "list[int]", change: int, shown: int) -> None:
        """Each weight takes 1/128 of a change, which is rounded up or down by chance. A motor's
        level shares the more of it, the nearer it is to the one that was taken. A shown action
        shares a loss in full with those within a `lead`, or they would look better untried."""
        state, plan, chance = self.state, self.plan, self._draw()
        weights, values, width = state.weights.view, state.sums.view, state.width
        for i, chosen in enumerate(taken):
            value = values[chosen]
            for action in range(plan.firsts[i], plan.firsts[i + 1]):
                distance = abs(plan.places[action] - plan.places[chosen])
                distance = min(distance, 256) if plan.graded else 256 * (action != chosen)
                if shown and change < 0 and abs(values[action] - value) <= self.lead:
                    distance = 0
                share_q8 = 256 - ((256 - plan.share_q8) * distance >> 8)
                step = change * share_q8 + chance >> 15
                values[action] += step << 7
                for cell in cells if step else ():
                    s = cell * width + action
                    weights[s] = clamp(weights[s] + step, -WEIGHT_MAX - 1, WEIGHT_MAX)

    def _replay(self) -> None:
        """Runs go backwards from a random step, the recent ones more often. A memory that is still
        small is replayed less, or it would be learned by heart."""
        run = self.run
        for _ in range(min(self.plan.replay, run.remembered >> 3)):
            if run.left and run.back < run.remembered - 2:
                run.back, run.left = run.back + 1, run.left - 1
                run.tail = self._update(run.back, run.tail)[1]
                continue
            draw = self._draw()
            back = (draw * draw >> 16) * (run.remembered + RUN // 2 - 2) >> 14
            run.back, run.left = max(back - RUN // 2, 0), RUN
            if self.steps[self._at(run.back) + AFTER] == ENDED:
                run.tail = self._update(run.back, 0)[1]
            else:
                self._appraise(run.back, self.state.sums.view)
                run.tail = self._best(self.state.sums.view)

    # The choice

    def _draw(self) -> int:
        generator = self.state.generator.view
        generator[0] = prng.step(generator[0])
        return int(generator[0] & prng.DRAW_MASK)

    def _explore(self) -> None:
        """Now and then it takes up a random action, and holds it for n steps with a chance that
        falls as 1 / n, since a robot gets nowhere by twitching."""
        plan, run, tally = self.plan, self.run, self.tally
        youth_q10 = (plan.patience << 9) // (plan.patience + tally.age >> 1 or 1)
        chance_q15 = plan.trying_q15 if tally.ended else plan.seeking_q15
        chance_q15 = (chance_q15 * youth_q10 >> 10) * youth_q10 >> 10
        draw = self._draw()
        if draw < chance_q15 or (tally.age <= plan.warm_up and plan.seeking_q15 | plan.explore_q15):
            run.held = min(32768 // (self._draw() + 1), plan.hold)
        elif draw < chance_q15 + plan.explore_q15:
            run.held = 1
        else:
            return
        run.whim = 0
        for i in range(self.state.motors):
            levels = plan.firsts[i + 1] - plan.firsts[i]
            run.whim |= self._draw() * levels >> 15 << LEVEL_BITS * i

    def _offer(self, shown: int) -> None:
        """Give the value neurons and the whims their inputs. A value counts from that of its
        motor's first action, and is scaled so that the neurons tell the values well apart."""
        state, plan, run, values = self.state, self.plan, self.run, self.state.values.view
        if shown != NONE:
            run.chooser, run.whim, run.held = SHOWN, shown, 0
        else:
            if not state.learning.view[0]:
                run.held = 0
            elif not run.held:
                self._explore()
            run.chooser, run.held = EXPLORED if run.held else BEST, max(run.held - 1, 0)
        for i, level in enumerate(state.levels(run.whim)):
            actions = range(plan.firsts[i], plan.firsts[i + 1])
            gaps = [values[action] - values[actions[0]] for action in actions]
            bits = bit_length(max(max(gaps), -min(gaps))) - plan.value_bits
            for n, action in enumerate(actions):
                self.inject(plan.value, [action, gaps[n] >> bits if bits > 0 else gaps[n] << -bits])
                fires = run.chooser != BEST and n == level
                self.inject(plan.whims, [action, plan.whim_input * fires])
