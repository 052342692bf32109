// The network's populations and projections, as a diagram.

const RING = { x: 135, y: 108 }; // half axes, in units of about a pixel
const NODE_RADIUS = 11;
const HEADS = { excitatory: "arrow", inhibitory: "circle", mixed: "diamond" };

/** Populations stand on a ring, where no projection has to pass through one. */
function place(population) {
  const angle = Math.PI * (1 - (2 * population) / populations.length);
  const out = [Math.cos(angle), Math.sin(angle)];
  return { x: RING.x * out[0], y: RING.y * out[1], out };
}

/** Points from one population to another: an arc, or a loop inside the ring. */
function arc(source, target) {
  const a = place(source), b = place(target);
  const bend = { x: (a.x + b.x) * 0.4 + (b.y - a.y) * 0.12, y: (a.y + b.y) * 0.4 - (b.x - a.x) * 0.12 };
  const points = Array.from({ length: 61 }, (_, i) => {
    const t = i / 60, turn = Math.atan2(a.out[1], a.out[0]) + 2 * Math.PI * t;
    const along = (k) => (1 - t) ** 2 * a[k] + 2 * t * (1 - t) * bend[k] + t ** 2 * b[k];
    return source === target
      ? { x: a.x + 13 * (Math.cos(turn) - a.out[0]), y: a.y + 13 * (Math.sin(turn) - a.out[1]) }
      : { x: along("x"), y: along("y") };
  });
  return points.filter((p) => [a, b].every((end) => Math.hypot(p.x - end.x, p.y - end.y) > NODE_RADIUS + 2));
}

/** With a decision, what stayed silent before it is faded. */
function drawNetwork(decision) {
  const fired = decision && new Set(column(decision.spikes.filter((s) => s.total), "population"));
  const active = (population) => !fired || fired.has(population);
  const edges = projections.map((projection) => {
    const { source, target, sign, plastic, graded, synapses, shortest_delay, delay } = projection;
    const delays = [...new Set([shortest_delay, delay])].map((ticks) => shown(ticks * record.dt_ms));
    const points = arc(source, target), color = colourOf(source);
    const head = sign === "excitatory" ? 10 : 7;
    return {
      x: column(points, "x"), y: column(points, "y"), mode: "lines+markers",
      opacity: graded || active(source) ? 0.9 : 0.22,
      line: { color, width: 1.4, dash: plastic ? "4px,3px" : "solid" },
      marker: {
        color, symbol: HEADS[sign], angleref: "previous", opacity: 1, line: { width: 0 },
        size: points.map((_, i) => (i === points.length - 1 ? head : 0)),
      },
      hoverinfo: "text",
      text: `${plain(projectionName(projection))}<br>${shown(synapses)} synapses, ${sign}` +
        `<br>delay ${delays.join(" to ")} ms${projection.eligibility ? "; learns from dopamine" : ""}`,
    };
  });
  const places = populations.map((_, i) => place(i));
  const side = (value, less, middle, more) => (value < -0.45 ? less : value > 0.45 ? more : middle);
  const nodes = {
    x: column(places, "x"), y: column(places, "y"), mode: "markers+text", cliponaxis: false,
    text: populations.map(({ name }) => plain(shortened(name))), textfont: { color: INK },
    textposition: places.map(({ out }) =>
      `${side(out[1], "bottom", "middle", "top")} ${side(out[0], "left", "center", "right")}`),
    marker: {
      size: 2 * NODE_RADIUS - 2, color: populations.map((_, i) => (active(i) ? colourOf(i) : "white")),
      line: { width: 2, color: populations.map((_, i) => colourOf(i)) },
    },
    hoverinfo: "text",
    hovertext: populations.map(({ name, size, model }) => plain(`${name}: ${shown(size)} × ${model}`)),
  };
  const axis = (reach) => ({ range: [-reach, reach], visible: false, fixedrange: true });
  return draw("network", [...edges, nodes], {
    height: 300, margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: axis(200), yaxis: { ...axis(140), scaleanchor: "x" },
  });
}
