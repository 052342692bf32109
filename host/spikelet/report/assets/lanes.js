// The timeline's lanes. Each is {title, height, axis, traces(from, to)}, or null if the log has
// nothing for it. A lane draws only the ticks in view, and no more marks than there is room for.
// Where it is `busy(from, to)`, it draws rates or means, and `whenBusy` is added to its title.

const COLUMNS = 600; // of the raster, and of marks that would otherwise hide each other
const BINS = 120; // of rates
const BUSY = 200; // marks in a row, beyond which they would run together

const line = (x, y, colour, name, more) => ({
  x, y, mode: x.length > 1 ? "lines" : "markers", line: { color: colour, width: 1.3 },
  hovertemplate: `${plain(name)}: %{y:.4~g}<br>tick %{x:,}<extra></extra>`, ...more,
});

/** Marks {tick, y, colour, text} in view; of those on one spot, only the first. */
function marks(all, from, to, marker) {
  const spots = new Map();
  for (const mark of all) {
    const spot = `${Math.floor(((mark.tick - from) * COLUMNS) / (to - from))} ${mark.y}`;
    if (mark.tick >= from && mark.tick <= to && !spots.has(spot)) spots.set(spot, mark);
  }
  const kept = [...spots.values()];
  return {
    x: column(kept, "tick"), y: column(kept, "y"), mode: "markers", cliponaxis: false,
    marker: { size: 6, color: column(kept, "colour"), ...marker }, hoverinfo: "text",
    text: kept.map((mark) => `${plain(mark.text)}<br>tick ${shown(mark.tick)}`),
  };
}

const inView = (ticks, from, to) => [countBefore(ticks, from), countBefore(ticks, to + 1)];
const crowded = (ticks) => (from, to) => inView(ticks, from, to).reduce((a, b) => b - a) > BUSY;

/** The middle of each bin in view, and the mean of `valueOf(i)` over the ticks that fall in it. */
function means(ticks, from, to, valueOf) {
  const [first, end] = inView(ticks, from, to), bins = Math.min(BINS, Math.ceil((end - first) / 10));
  const width = (to + 1 - from) / bins, sums = Array(bins).fill(0), counts = Array(bins).fill(0);
  for (let i = first; i < end; i++) {
    const bin = Math.floor((ticks[i] - from) / width);
    sums[bin] += valueOf(i);
    counts[bin]++;
  }
  return [sums.map((_, bin) => from + (bin + 0.5) * width), sums.map((sum, bin) => sum / counts[bin])];
}

function actionLane() {
  const [ticks, owners, neurons] =
    ["tick", "population", "neuron"].map((key) => unpack(record.actions[key]));
  if (!ticks.length) return null;
  const all = ticks.map((tick, i) => neurons[i] < 0
    ? { tick, y: -1, colour: "#aab4c0", text: "no spike" }
    : { tick, y: neurons[i], colour: colourOf(owners[i]), text: neuronName(owners[i], neurons[i]) });
  const rows = [...new Set(column(all, "y"))], top = Math.max(...rows);
  const axis = { range: [Math.min(...rows) - 0.6, top + 0.6] };
  const mixed = new Set(owners).size > 1;
  const names = new Map(all.map(({ y, text }) => [y, mixed && y >= 0 ? y : text]));
  const ticktext = rows.map((y) => plain(shortened(shown(names.get(y)))));
  if (top < 10) Object.assign(axis, { tickvals: rows, ticktext });
  const busy = crowded(ticks);
  const shares = (from, to) => rows.map((y) => {
    const [x, z] = means(ticks, from, to, (i) => all[i].y === y);
    return {
      type: "heatmap", x, y: [y - 0.45, y + 0.45], z: [z], zmin: 0, zmax: 1, showscale: false,
      colorscale: [[0, "#f6f8fa"], [1, COLOURS[0]]],
      hovertemplate: `${plain(names.get(y))}: %{z:.0%}<br>tick %{x:,.0f}<extra></extra>`,
    };
  });
  return {
    title: "Actions", height: Math.max(64, 12 * Math.min(10, rows.length)), axis,
    busy, whenBusy: ": each one's share",
    traces: (from, to) => (busy(from, to) && top < 40 ? shares(from, to) : [marks(all, from, to)]),
  };
}

const rewardLane = () => signedLane("Rewards", record.rewards, (value) => `reward ${shown(value)}`);

function dopamineLane() {
  const givers = unpack(record.dopamine.population), takers = unpack(record.dopamine.projection);
  return signedLane("Dopamine: what turns traces into weight", record.dopamine, (value, i) => {
    const from = givers[i] < 0 ? "the task" : `spikes of ${populations[givers[i]].name}`;
    const to = takers[i] < 0 ? "all traces" : projectionName(projections[takers[i]]);
    return `${shown(value)} from ${from}, for ${to}`;
  });
}

function signedLane(title, packed, describe) {
  const ticks = unpack(packed.tick), values = unpack(packed.value), busy = crowded(ticks);
  const all = ticks.map((tick, i) => (
    { tick, y: values[i], colour: values[i] > 0 ? GOOD : BAD, text: describe(values[i], i) }
  ));
  if (!all.length) return null;
  const reach = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
  return {
    title, height: 38, busy, whenBusy: " (means)",
    axis: { range: [-1.4 * reach, 1.4 * reach], tickvals: [-reach, reach], tickformat: "+.3~g" },
    traces: (from, to) => [busy(from, to)
      ? line(...means(ticks, from, to, (i) => values[i]), GOOD, "mean")
      : marks(all, from, to, { symbol: "diamond" })],
  };
}

/** A band for each population. It is a heat map, whose cost does not grow with the spikes. */
function rasterLane() {
  const ticks = unpack(record.spikes.tick), neurons = unpack(record.spikes.neuron);
  if (!ticks.length) return null;
  const bandOf = [];
  let height = 0;
  const bands = populations.slice(0, record.rates.hz.length).map(({ name, size }, population) => {
    const pixels = Math.ceil(Math.min(100, Math.max(160 / populations.length, 18, size)));
    const band = { name, size, population, pixels, top: height, first: bandOf.length };
    for (let i = 0; i < size; i++) bandOf.push(population);
    height += pixels + 3;
    return { ...band, rows: Math.min(size, pixels) };
  });

  /** The spikes in each cell, for each band. */
  function count(from, to, columns) {
    const start = Math.floor(from), step = Math.ceil((to - start + 1) / columns);
    const width = Math.ceil((to - start + 1) / step);
    const grids = bands.map(({ rows }) => Array.from({ length: rows }, () => Array(width).fill(0)));
    for (let i = countBefore(ticks, start); ticks[i] <= to; i++) {
      const { population, first, rows, size } = bands[bandOf[neurons[i]]];
      const row = Math.floor(((neurons[i] - first) * rows) / size);
      grids[population][row][Math.floor((ticks[i] - start) / step)]++;
    }
    return { start, step, width, grids };
  }

  /** For each band, whether its spikes would run together. */
  function crowdedBands(from, to) {
    const { step, grids } = count(from, to, COLUMNS);
    const full = (row) => row.reduce((sum, spikes) => sum + spikes) > BUSY;
    return grids.map((grid) => step > 1 && grid.some(full));
  }

  function traces(from, to) {
    const single = count(from, to, COLUMNS), binned = count(from, to, BINS), busy = crowdedBands(from, to);
    return bands.map(({ population, rows, size, pixels, top }) => {
      const { start, step, width, grids } = busy[population] ? binned : single;
      const hz = 1000 / (step * record.dt_ms) / (size / rows), about = rows < size ? "near " : "";
      const z = busy[population] ? grids[population].map((row) => row.map((n) => n * hz)) : grids[population];
      const names = z.map((_, row) => plain(about + neuronName(population, Math.ceil((row * size) / rows))));
      return {
        type: "heatmap", z, zmin: 0, zmax: busy[population] ? Math.max(...z.flat()) : 1, showscale: false,
        colorscale: [[0, "#f6f8fa"], [1, colourOf(population)]],
        x0: start + (step - 1) / 2, dx: step, y0: top + pixels / rows / 2, dy: pixels / rows,
        text: names.map((name) => Array(width).fill(name)),
        hovertemplate: `%{text}: %{z:.3~g} ${busy[population] ? "Hz" : "spikes"}<br>tick %{x:,.0f}<extra></extra>`,
      };
    });
  }

  const axis = {
    range: [height, 0], showgrid: false,
    tickvals: bands.map(({ top, pixels }) => top + pixels / 2),
    ticktext: bands.map(({ name }) => plain(shortened(name))),
  };
  const busy = (from, to) => crowdedBands(from, to).includes(true);
  const whenBusy = ": rates, until you zoom in";
  return { title: "Spikes", height, axis, traces, kept: record.spikes.ranges, busy, whenBusy };
}

/** Stands in for the raster where a long log's spikes were left out. */
function rateLane() {
  const kept = record.spikes.ranges.reduce((sum, [start, end]) => sum + end - start, 0);
  if (kept >= record.end - record.start) return null;
  const ticks = unpack(record.rates.tick);
  const lines = record.rates.hz.map((hz, i) => line(ticks, unpack(hz), colourOf(i), populations[i].name));
  return { title: "Mean rates (Hz)", height: 70, traces: () => lines };
}

function voltageLane() {
  const { start, step, traces } = record.voltages;
  if (!traces.length) return null;
  const unpacked = [], x = unpack(traces[0].v).map((_, i) => start + i * step);
  const busy = (from, to) => inView(x, from, to).reduce((a, b) => b - a) > 10 * COLUMNS;
  return {
    title: "Voltage", height: 92, kept: [[start, start + step * x.length]], busy, whenBusy: " (means)",
    traces(from, to) {
      const choice = byId("neuron").selectedIndex;
      const { population, neuron, v, scale, offset } = traces[choice];
      const y = (unpacked[choice] ??= unpack(v).map((value) => value * scale + offset));
      const points = busy(from, to) ? means(x, from, to, (i) => y[i]) : [x, y];
      return [line(...points, colourOf(population), neuronName(population, neuron))];
    },
  };
}

function weightLane() {
  if (!record.weights.length) return null;
  return {
    title: "Weights: range, mean and single synapses", height: 96,
    traces() {
      const weights = record.weights[byId("projection").selectedIndex];
      const ticks = unpack(weights.tick);
      return [
        line(ticks, unpack(weights.low), GRID, "lowest"),
        line(ticks, unpack(weights.high), GRID, "highest", { fill: "tonexty", fillcolor: GRID }),
        ...weights.synapses.map((s) =>
          line(ticks, unpack(s.w), colourOf(s.target), synapseName(weights.projection, s), { opacity: 0.65 })),
        line(ticks, unpack(weights.mean), INK, "mean"),
      ];
    },
  };
}

/** Of the synapses that the weights' lane draws. A pairing moves these, and no weight. */
function traceLane() {
  if (!record.weights.some((weights) => projections[weights.projection].eligibility)) return null;
  return {
    title: "Eligibility traces: pairings move these, and only dopamine moves their weights", height: 60,
    traces() {
      const { projection, tick, synapses } = record.weights[byId("projection").selectedIndex];
      const ticks = unpack(tick);
      return synapses.filter((s) => s.trace).map((s) =>
        line(ticks, unpack(s.trace), colourOf(s.target), synapseName(projection, s), { opacity: 0.65 }));
    },
  };
}

function heightLane() {
  const flights = routes.filter(({ up }) => !Number.isNaN(up[0]));
  const [x, y] = [({ t }) => t.map(tickOf), ({ up }) => up].map((of) => flights.flatMap((f) => [...of(f), null]));
  return flights.length ? { title: "Height (m)", height: 50, traces: () => [line(x, y, COLOURS[0], "up")] } : null;
}

function timingLane() {
  const all = record.timing.map(({ tick, cycles, overruns, worst_ms }) => ({
    tick, y: worst_ms, colour: overruns ? BAD : GOOD,
    text: `worst ${shown(worst_ms)} ms; ${shown(overruns)} of ${shown(cycles)} cycles overran`,
  }));
  return markLane("Loop timing: worst cycle (ms), red after an overrun", all);
}

function clampLane() {
  const all = record.clamps.map(({ tick, population, count }) => ({
    tick, y: count, colour: colourOf(population),
    text: `${populations[population].name}: ${shown(count)} clamps`,
  }));
  return markLane("Clamps hit", all);
}

function markLane(title, all) {
  const top = all.reduce((most, { y }) => Math.max(most, Number(y) || 0), 1);
  const traces = (from, to) => [marks(all, from, to)];
  return all.length ? { title, height: 48, axis: { range: [0, 1.15 * top] }, traces } : null;
}

function safetyLane() {
  const all = record.safety.map(({ tick, event, detail }) => (
    { tick, y: 0, colour: detail ? BAD : SOFT, text: `${shown(event)} ${shown(detail)}` }
  ));
  const traces = (from, to) => [marks(all, from, to, { symbol: "triangle-up", size: 11 })];
  return all.length ? { title: "Safety events", height: 18, axis: { visible: false }, traces } : null;
}
