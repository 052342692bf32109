// For a network that is wired by hand: what it has learned, and what led to a decision, from what
// the robot sensed to the spike that settled it.

const CHANGES = 8, HABITS = 16;
const decisionTimes = decisions.map(({ since }) => timeOf(since));

const choiceName = ({ population, neuron }) =>
  neuron === null ? "no choice" : neuronName(population, neuron);

function outcome(decision) {
  const { population, neuron, kind, counts, tick, since, reward, dopamine } = decision;
  const window = `${shown((tick - since) * record.dt_ms)} ms`;
  const winner = neuron === null ? `No neuron of ${populations[population].name}` : choiceName(decision);
  const how = kind === "count" ? ` fired most in ${window}.` : ` fired first, in ${window}.`;
  const sentences = [element("strong", {}, winner), how];
  if (counts) sentences.push(` Counts: ${counts.join(", ")}.`);
  if (reward !== null) sentences.push(` The reward that followed was ${shown(reward)}.`);
  if (dopamine !== null) sentences.push(` The task then gave the traces dopamine of ${shown(dopamine)}.`);
  return element("p", { className: "outcome" }, ...sentences);
}

/** A few of `count` neurons, each with what `describe` says of it. */
function some(neurons, count, describe) {
  const named = neurons.slice(0, 2).map((neuron, i) => `[${neuron}] ${describe(i)}`);
  return named.join(", ") + (count > named.length ? ", …" : "");
}

function explain(decision) {
  const { sight, inputs, spikes, weights } = decision;
  const part = (title, headings, rows) =>
    rows.length ? [element("h3", {}, title), table(headings, rows)] : [];
  const onset = ({ first }) => Math.min(...first);
  const fired = spikes.filter(({ total }) => total).sort((a, b) => onset(a) - onset(b));
  const columns = [
    ["synapse", (w) => synapseName(w.projection, w)],
    ["carried at", (w) => w.weight],
    ["spikes in", (w) => w.spikes],
    ["share", (w) => (w.share === null ? null : `${Math.round(100 * w.share)}%`)],
  ];
  if (weights.some((w) => w.delay > 1)) columns.push(["delay (ms)", (w) => w.delay * record.dt_ms]);
  if (weights.some((w) => w.trace !== null)) columns.push(["trace", (w) => w.trace]);
  byId("causes").replaceChildren(
    outcome(decision),
    ...part("Seen", [], sight ? [[listed(sight)]] : []),
    ...part("Inputs", [], inputs.map(({ population, driven, neurons, values }) =>
      [badge(population), some(neurons, driven, (i) => `= ${shown(values[i])}`)])),
    ...part("Spikes", ["population", "from tick", "spikes", "most active"], fired.map((s) => [
      badge(s.population), onset(s), s.total,
      some(s.neurons, s.neurons.length, (i) => `×${s.counts[i]}`),
    ])),
    ...part("Weights", column(columns, 0), weights.map((w) => columns.map(([, cell]) => cell(w)))),
  );
}

/** The first and the latest choice for each input to the first driven population, if those are few. */
function habits(t) {
  const found = new Map();
  decisions.forEach((decision, i) => {
    const driven = decision.inputs.slice(0, 1).filter((input) => input.driven <= 2);
    const key = driven.flatMap(({ population, neurons }) => neurons.map((n) => neuronName(population, n)));
    if (!key.length || decisionTimes[i] > t + 1e-3) return;
    const [first] = found.get(key.join(", ")) ?? [choiceName(decision)];
    found.set(key.join(", "), [first, choiceName(decision)]);
  });
  if (!found.size || found.size > HABITS) return [];
  const rows = [...found].map(([key, [first, last]]) =>
    [key, first, element(first === last ? "span" : "strong", {}, last)]);
  return [element("h3", {}, "Choices"), table(["with input to", "at first", "latest"], rows)];
}

// An agent of the last release kept its own figures in the weights of "agent.notes".
const learning = record.weights.filter(({ projection }) => projections[projection].name !== "agent.notes");
const synapses = learning.flatMap(({ projection, tick, synapses }) => {
  const ticks = typed(tick);
  return synapses.map((s) => ({ name: synapseName(projection, s), ticks, w: typed(s.w) }));
});

function showChanges(t) {
  const tick = t >= RUN[1] ? record.end : tickOf(t);
  const changed = synapses.map(({ name, ticks, w }) => ({ name, first: w[0], now: w[latest(ticks, tick)] }))
    .map((s) => ({ ...s, by: Math.abs(s.now - s.first) })).filter(({ by }) => by)
    .sort((a, b) => b.by - a.by).slice(0, CHANGES);
  const [most] = changed;
  byId("lesson").textContent = most
    ? `By ${when(t)}, ${most.name} had changed most: it grew ${most.now > most.first ? "stronger" : "weaker"}.`
    : synapses.length ? `No weight had changed by ${when(t)}.` : "Nothing: none of its weights can change.";
  const rows = changed.map(({ name, first, now, by }) =>
    [name, first, now, bar(by, 0, most.by, now > first ? GOOD : BAD)]);
  const weights = [element("h3", {}, "Weights"), table(["synapse", "at first", "by then", "change"], rows)];
  byId("changes").replaceChildren(...habits(t), ...(most ? weights : []));
}

let explained = null;

function showDecision(index) {
  const decision = decisions[index];
  if (!decision || decision === explained) return;
  explained = view.chosen = decision;
  byId("decisions").selectedIndex = index;
  byId("previous").disabled = index === 0;
  byId("next").disabled = index === decisions.length - 1;
  explain(decision);
  followWinner(decision);
}

/** The page's two middle questions. `go` takes a time, and the place of a decision if one is meant. */
const wired = {
  start(go) {
    const choose = (index) => go(decisionTimes[index], index);
    offer("decisions", decisions.map((d, i) => `${when(decisionTimes[i])}: ${choiceName(d)}`), choose);
    byId("previous").onclick = () => choose(byId("decisions").selectedIndex - 1);
    byId("next").onclick = () => choose(byId("decisions").selectedIndex + 1);
    byId("closer").onclick = () => {
      const { since, tick } = view.chosen, margin = Math.max(5, (tick - since) / 4);
      zoomTo(since - margin, tick + margin);
    };
    byId("deciding").hidden = !decisions.length;
    byId("causes").textContent = "The task never asked the network for a first spike or a count.";
  },
  learned: showChanges,
  why: (t, index) => showDecision(index ?? latest(decisionTimes, t)),
};
