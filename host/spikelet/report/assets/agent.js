// For an agent: the map of what it has learned, and the account of each step.

const MAP_MARGIN = { l: 58, r: 8, t: 4, b: 42 };
const LEVEL_COLOURS = [[37, 99, 201], [214, 220, 228], [224, 112, 26]]; // low, middle and high

/** A motor's levels shade from blue to orange. Other actions have no order. */
function actionColours({ motor, labels }) {
  return labels.map((_, level) => {
    if (motor === null) return level < COLOURS.length ? COLOURS[level] : `hsl(${(level * 137) % 360}, 55%, 50%)`;
    const along = (2 * level) / (labels.length - 1), below = Math.min(1, Math.floor(along));
    const [from, to] = LEVEL_COLOURS.slice(below);
    return `rgb(${from.map((part, i) => Math.round(part + (along - below) * (to[i] - part)))})`;
  });
}

function swatch(colour, text) {
  return element("span", {}, element("span", { className: "dot", style: `background: ${colour}` }), text);
}

function agentPanels({ observations, outputs, steps: packed, count, maps }) {
  const steps = Object.fromEntries(Object.entries(packed).map(([key, columns]) =>
    [key, Array.isArray(columns) ? columns.map(typed) : typed(columns)]));
  const colours = outputs.map(actionColours);
  const firstNeuron = (o) => outputs.slice(0, o).reduce((sum, { labels }) => sum + labels.length, 0);
  const named = (levels) => outputs.map(({ motor, labels }, o) =>
    (motor === null ? labels[levels[o]] : `${motor} ${labels[levels[o]]}`)).join(", ");
  let index = -1, stage = -1;

  // Why did it do that?

  const begins = (i) => !i || steps.after[i - 1] || steps.number[i - 1] !== steps.number[i] - 1;
  const change = (o, i) => (begins(i) ? NaN : steps.readings[o][i] - steps.readings[o][i - 1]);
  const reading = (o, value) =>
    (value === null || Number.isNaN(value) ? "missing" : observations[o].categories[value] ?? shown(value));
  const valuesOf = (o, i) => outputs[o].labels.map((_, level) => steps.values[firstNeuron(o) + level][i]);

  function account(i) {
    const levels = steps.choices.map((column) => column[i]), strong = (text) => element("strong", {}, text);
    const best = outputs.map((_, o) => valuesOf(o, i).indexOf(Math.max(...valuesOf(o, i))));
    const tied = outputs.every((_, o) => new Set(valuesOf(o, i)).size === 1);
    const instead = tied || named(best) === named(levels) ? "" : ` It valued ${named(best)} more.`;
    const words = {
      best: ["It chose ", strong(named(levels)), tied ? ". All were worth the same." : ", which it valued most."],
      explored: ["It was exploring, and tried ", strong(named(levels)), ` at random.${instead}`],
      shown: ["It was overruled: the task told it ", strong(named(levels)), `.${instead}`],
      reflex: ["It was overruled: a reflex chose ", strong(named(levels)), `.${instead}`],
      nobody: ["It chose ", strong("nothing"), ": no action neuron fired."],
    }[record.agent.choosers[steps.chooser[i]]];
    return element("p", { className: "outcome" }, ...words);
  }

  function valueTable(o, i) {
    const { motor, labels } = outputs[o], values = valuesOf(o, i);
    const [low, high] = extent(values), exact = { maximumSignificantDigits: 5 };
    const rows = labels.map((label, level) => [
      level === steps.choices[o][i] ? element("strong", {}, `${label} ✓`) : label,
      values[level].toLocaleString("en", exact), bar(values[level], low - (high - low) / 9, high, colours[o][level]),
    ]);
    return table([motor ?? "action", "value", ""], rows);
  }

  function sequel(i) {
    const reward = steps.reward[i], error = steps.error[i];
    const surprise = error > 0 ? "better than it expected" : "worse than it expected";
    return table([], [
      ["reward", reward, ["", "the episode ended", "the episode was cut short"][steps.after[i]]],
      ["TD error", error, error ? surprise : Number.isNaN(error) ? "nothing was learned" : "as it expected"],
    ]);
  }

  function showStep(i) {
    if (i === index) return;
    index = i;
    byId("step").value = steps.number[i];
    byId("previous").disabled = i === 0;
    byId("next").disabled = i === steps.t.length - 1;
    const readings = observations.map(({ name, categorical }, o) =>
      [name, reading(o, steps.readings[o][i]), categorical ? "" : change(o, i)]);
    const part = (id, title, ...parts) => element("div", { id }, element("h3", {}, title), ...parts);
    byId("causes").replaceChildren(
      account(i),
      part("readings", "It sensed", table(["observation", "reading", "change"], readings)),
      part("values", "Each was worth this much reward to come", ...outputs.map((_, o) => valueTable(o, i))),
      part("sequel", "What followed", sequel(i)),
    );
    markMap();
  }

  // What has it learned?

  const chosenAxes = () => ["across", "up"].map((id) => byId(id).selectedIndex);

  /** The record has each pair of axes one way round. */
  const pairOf = (...axes) => maps.pairs.find(({ x, y }) => x === Math.min(...axes) && y === Math.max(...axes));

  /** The rows of a map's choices, and of what it has seen, upwards. */
  function grids(across, up, o) {
    const pair = pairOf(across, up);
    const [columns, rows] = [across, up].map((axis) => maps.axes[axis].points.length);
    const size = across === up ? columns : columns * rows;
    pair.read ??= [typed(pair.choices), typed(pair.seen)];
    const place = (row, i) => (across <= up ? row * columns + i : i * rows + row);
    return [stage * outputs.length + o, stage].map((layer, which) => Array.from({ length: size / columns }, (_, row) =>
      Array.from({ length: columns }, (_, i) => pair.read[which][layer * size + place(row, i)])));
  }

  function mapAxis({ name, observation, points, even }) {
    const look = { title: { text: plain(name), standoff: 6 }, fixedrange: true, showgrid: false, zeroline: false };
    const half = (points[1] - points[0]) / 2, places = even ? points : points.map((_, i) => i);
    if (even) return [places, { ...look, range: [points[0] - half, points.at(-1) + half] }];
    const tickvals = places.filter((i) => i % Math.ceil(points.length / 8) === 0);
    const ticktext = tickvals.map((i) => plain(shortened(reading(observation, points[i]))));
    return [places, { ...look, range: [-0.5, points.length - 0.5], tickvals, ticktext }];
  }

  function drawMap() {
    const [across, up] = chosenAxes(), o = byId("output").selectedIndex, { labels } = outputs[o];
    const [choices, seen] = grids(across, up, o);
    const [x, xaxis] = mapAxis(maps.axes[across]);
    const [y, yaxis] = across === up ? [[0], { visible: false, fixedrange: true, range: [-0.5, 0.5] }] : mapAxis(maps.axes[up]);
    const bands = colours[o].flatMap((colour, i) => [[i / labels.length, colour], [(i + 1) / labels.length, colour]]);
    const text = choices.map((row, r) => row.map((level, i) =>
      plain(labels[level] ?? "nothing") + (seen[r][i] ? "" : " (hardly seen)")));
    const heat = { type: "heatmap", x, y, showscale: false, hoverinfo: "text", text };
    const z = choices.map((row) => row.map((level) => (level < labels.length ? level : null)));
    const veil = "rgba(226,229,233,0.85)";
    describeMap(choices.flatMap((row, r) => row.filter((_, i) => seen[r][i])), o, veil);
    markMap();
    return draw("map", [
      { ...heat, z, zmin: -0.5, zmax: labels.length - 0.5, colorscale: bands },
      { ...heat, z: seen, zmin: 0, zmax: 1, colorscale: [[0, veil], [1, "rgba(226,229,233,0)"]] },
    ], { height: across === up ? 130 : 270, margin: MAP_MARGIN, xaxis, yaxis });
  }

  function describeMap(known, o, veil) {
    const { motor, labels } = outputs[o], what = motor === null ? "action" : `level of ${motor}`;
    const axes = chosenAxes().map((axis) => maps.axes[axis]), names = [...new Set(column(axes, "name"))];
    byId("lesson").textContent =
      `The ${what} that it would choose at each ${names.join(" and ")}, from what it knew at ` +
      `${when(maps.t[stage])}.${known.length ? "" : " It had hardly seen any of these."}`;
    byId("legend").replaceChildren(
      ...labels.flatMap((label, i) => (labels.length <= 9 || known.includes(i) ? [swatch(colours[o][i], label)] : [])),
      swatch(veil, "hardly seen"), element("span", {}, "◯ this step"),
    );
    const held = observations.flatMap(({ name }, i) =>
      (axes.some((axis) => axis.observation === i && !axis.change) ? [] : [`${name} at ${reading(i, maps.held[i])}`]));
    const { agreement } = pairOf(...chosenAxes());
    const real = agreement === null ? "" : `: ${Math.floor(100 * agreement)}% of its late ones match the last map`;
    byId("held").textContent = (held.length ? `With ${held.join(", ")}. ` : "") +
      `Real choices also depend on the steps before${held.length ? " and on those readings" : ""}${real}.`;
  }

  function markMap() {
    const [across, up] = chosenAxes().map((axis) => {
      const { observation, points, even, change: changed } = maps.axes[axis];
      const value = changed ? change(observation, index) : steps.readings[observation][index];
      const place = even
        ? (value - points[0]) / (points[1] - points[0])
        : points.findIndex((point) => Math.fround(point) === Math.fround(value));
      return !even && place < 0 ? NaN : (place + 0.5) / points.length;
    });
    pin("map-mark", MAP_MARGIN, across, maps.axes.length > 1 ? 1 - up : 0.5);
  }

  function offerAxes() {
    const unchanging = maps.pairs.filter(({ y }) => !maps.axes[y].change);
    const telling = unchanging.reduce((a, b) => (b.agreement > a.agreement ? b : a), maps.pairs[0]);
    let before = [telling.x, telling.y];
    const pick = (which) => () => { // choosing the other's axis swaps the two
      const now = chosenAxes();
      if (now[0] === now[1]) byId(which ? "across" : "up").selectedIndex = before[which];
      before = chosenAxes();
      drawMap();
    };
    ["across", "up"].forEach((id, which) => {
      offer(id, column(maps.axes, "name"), pick(which));
      byId(id).selectedIndex = before[which];
    });
    offer("output", column(outputs, "motor").map(shown), drawMap);
    byId("output-choice").hidden = outputs.length < 2;
    byId("up-choice").hidden = maps.axes.length < 2;
  }

  return {
    start(go) {
      const choose = (i) => go(steps.t[i], i);
      offerAxes();
      Object.assign(byId("step"), { max: count, onchange() {
        index = -1; // so that a number beyond the run is put right
        choose(latest(steps.number, byId("step").valueAsNumber || 1));
      } });
      byId("previous").onclick = () => choose(index - 1);
      byId("next").onclick = () => choose(index + 1);
      byId("closer").onclick = () => zoomTo(steps.tick[index] - 12, steps.tick[index] + 16);
    },
    learned(t) {
      const now = latest(maps.t, t);
      if (now === stage) return null;
      stage = now;
      return drawMap();
    },
    why(t, i) {
      const at = latest(steps.t, t); // the last step of a run seldom has a sequel to show
      const gap = (steps.number[at + 1] ?? count + 1) - steps.number[at] > 1;
      byId("unkept").hidden = !(gap && t > steps.t[at]);
      showStep(i ?? (at && t >= RUN[1] && Number.isNaN(steps.reward[at]) ? at - 1 : at));
    },
  };
}
