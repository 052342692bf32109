// Stacks the lanes on one axis of ticks.

const TITLE_PIXELS = 26, LANE_MARGIN = { l: 100, r: 16, t: 0, b: 44 };
const WHOLE_RUN = [record.start, Math.max(record.end, record.start + 1)];
const lanes = [
  safetyLane, actionLane, rewardLane, rasterLane, rateLane,
  voltageLane, dopamineLane, traceLane, weightLane, heightLane, timingLane, clampLane,
].map((make) => make()).filter(Boolean);
const view = { range: WHOLE_RUN, chosen: null, neuronPinned: false, tick: 0, drawn: false };

/** The parts of the run that lie outside the sorted `ranges`. */
function gaps(ranges) {
  const edges = [record.start, ...ranges.flat(), record.end];
  return edges.flatMap((edge, i) => (i % 2 === 0 && edge < edges[i + 1] ? [[edge, edges[i + 1]]] : []));
}

function drawTimeline() {
  const [from, to] = view.range;
  const height = lanes.reduce((sum, lane) => sum + lane.height + TITLE_PIXELS, 0);
  const traces = [], shapes = [], annotations = [], axes = {};
  const stripe = (x0, x1, yref, more) =>
    shapes.push({ type: "rect", x0, x1, yref, y0: 0, y1: 1, line: { width: 0 }, ...more });

  let top = height;
  lanes.forEach((lane, i) => {
    const suffix = i ? i + 1 : "", yaxis = `y${suffix}`;
    top -= TITLE_PIXELS;
    axes[`yaxis${suffix}`] = {
      domain: [(top - lane.height) / height, top / height],
      fixedrange: true, zeroline: false, gridcolor: GRID, nticks: 4, ticklabelstandoff: 6,
      ...lane.axis,
    };
    annotations.push({
      text: lane.title + (lane.busy?.(from, to) ? lane.whenBusy : ""), font: { color: INK, weight: 600 }, showarrow: false,
      xref: "paper", x: 0, xanchor: "left", yref: "paper", y: top / height, yanchor: "bottom",
    });
    traces.push(...lane.traces(from, to).map((trace) => ({ ...trace, yaxis })));
    for (const [start, end] of lane.kept ? gaps(lane.kept) : []) {
      if (end <= from || start >= to) continue;
      const [x0, x1] = [Math.max(start, from), Math.min(end, to)];
      const text = x1 - x0 > (to - from) / 4 ? "not kept: choose these with --ticks" : "";
      stripe(x0, x1, `${yaxis} domain`, { fillcolor: "rgba(200,207,216,0.45)", label: { text } });
    }
    top -= lane.height;
  });

  const ends = record.episodes.filter(({ tick }) => tick > from && tick < to);
  for (const { tick } of ends.length <= 50 ? ends : []) {
    stripe(tick, tick, "paper", { type: "line", line: { color: "#aab4c0", width: 1, dash: "dot" } });
  }
  if (view.chosen) {
    const { since, tick } = view.chosen;
    stripe(since, tick, "paper", { fillcolor: CHOSEN, opacity: 0.14 });
  }
  const xaxis = {
    range: [from, to], anchor: "free", position: 0, gridcolor: GRID, zeroline: false,
    tickformat: ",~f", ticks: "outside", tickcolor: SOFT,
    title: { text: `the network's ticks (${shown(record.dt_ms)} ms each)`, standoff: 6 },
  };
  const margin = LANE_MARGIN;
  markTimeline(view.tick);
  return draw("timeline", traces, { ...axes, xaxis, shapes, annotations, margin, height: height + 44 });
}

function markTimeline(tick) {
  const [from, to] = view.range;
  view.tick = tick;
  pin("tick-mark", LANE_MARGIN, (tick - from) / (to - from));
}

/** Shows these ticks, or as near to them as the run allows. */
function zoom(from, to) {
  const [start, end] = WHOLE_RUN, span = Math.min(end - start, Math.max(to - from, 10));
  const left = Math.max(start, Math.min(from, end - span));
  view.range = [left, left + span];
  return drawTimeline();
}

async function zoomTo(from, to) {
  await zoom(from, to);
  byId("timeline").scrollIntoView({ block: "nearest" });
}

/** Brings a tick into view, at the present scale. */
function reveal(tick) {
  const [from, to] = view.range, half = (to - from) / 2;
  if (tick < from || tick > to) return zoom(tick - half, tick + half);
  return view.chosen && drawTimeline();
}

/** Until the reader picks a voltage, it is that of the neuron which made the decision. */
function followWinner({ population, neuron }) {
  const own = record.voltages.traces.findIndex((t) => t.population === population && t.neuron === neuron);
  if (own >= 0 && !view.neuronPinned) byId("neuron").selectedIndex = own;
}

function offerLanes() {
  const { traces } = record.voltages;
  offer("neuron", traces.map((t) => neuronName(t.population, t.neuron)), () => {
    view.neuronPinned = true;
    drawTimeline();
  });
  offer("projection", record.weights.map((w) => projectionName(projections[w.projection])), drawTimeline);
  // An agent's values count from its first action's, whose own neuron therefore stays at 0.
  if (record.agent && traces.length > 1) byId("neuron").selectedIndex = 1;
  byId("voltage-choice").hidden = !traces.length;
  byId("weight-choice").hidden = !record.weights.length;
  byId("whole").onclick = () => zoom(...WHOLE_RUN);
}

async function startTimeline(onclick) {
  const plot = await zoom(...record.detail);
  onPlotClick("timeline", (across) => {
    const [from, to] = view.range;
    onclick(Math.round(from + across * (to - from)));
  });
  plot.on("plotly_doubleclick", () => zoom(...WHOLE_RUN));
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) zoom(...plot.layout.xaxis.range);
  });
}
