// Says what led to a decision, from what the robot sensed to the spike that settled it.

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
