// What is not drawn against time: the network, the robot's path and the camera's frames.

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

/** A simulated rover's episode on its floor, coloured by time, with its place at `tick`. */
function drawDrive(tick) {
  const { png, size_cm: [sizex, sizey], walls, drives } = record.floor;
  const drive = drives[byId("route").selectedIndex];
  const traces = [
    {
      x: walls.flatMap(([x1, , x2]) => [x1, x2, null]), y: walls.flatMap(([, y1, , y2]) => [y1, y2, null]),
      mode: "lines", line: { color: INK, width: 3 }, hoverinfo: "skip",
    },
    {
      x: drive.x, y: drive.y, customdata: drive.tick, mode: "lines+markers",
      line: { color: "#aab4c0", width: 1 },
      marker: {
        size: 4, color: drive.tick, colorscale: "Portland",
        colorbar: { title: { text: "tick" }, thickness: 8, outlinewidth: 0 },
      },
      hovertemplate: "x %{x:.0f}, y %{y:.0f} cm, tick %{customdata}<extra></extra>",
    },
  ];
  if (tick >= drive.tick[0] && tick <= drive.tick.at(-1)) {
    const i = latest(drive.tick, tick);
    const marker = { symbol: "circle-open", size: 16, color: CHOSEN, line: { width: 3 } };
    traces.push({ x: [drive.x[i]], y: [drive.y[i]], mode: "markers", marker, hoverinfo: "skip" });
  }
  const axis = (text) => ({ title: { text, standoff: 6 }, showgrid: false, zeroline: false });
  return draw("path", traces, {
    height: 300, margin: { l: 50, r: 10, t: 6, b: 40 }, dragmode: false,
    xaxis: axis("x (cm)"), yaxis: { ...axis("y (cm)"), scaleanchor: "x" },
    images: [{
      source: `data:image/png;base64,${png}`, xref: "x", yref: "y", x: 0, y: sizey, sizex, sizey,
      sizing: "stretch", layer: "below", opacity: 0.6,
    }],
  });
}

/** From above, with the place at `tick` and those of the safety stops, where the path has ticks. */
function drawPath(tick) {
  if (record.floor) return drawDrive(tick);
  const path = record.paths[byId("route").selectedIndex];
  if (!path) return null;
  const spot = (i, text, marker) => ({
    x: [path.right[i]], y: [path.forward[i]], mode: "markers", marker: { size: 11, ...marker },
    hoverinfo: "text", text: plain(text),
  });
  const traces = [
    {
      x: path.right, y: path.forward, customdata: path.up, mode: "lines+markers",
      line: { color: "#aab4c0", width: 1.5 },
      marker: {
        size: 6, color: path.up, colorscale: "Viridis",
        colorbar: { title: { text: "up (m)" }, thickness: 8, outlinewidth: 0 },
      },
      hovertemplate: "right %{x:.2f}, forward %{y:.2f}, up %{customdata:.2f} m<extra></extra>",
    },
    spot(0, "start", { symbol: "square-open", color: INK }),
  ];
  const covers = (at) => path.tick && at >= path.tick[0] && at <= path.tick.at(-1);
  for (const stop of record.safety.filter((event) => event.detail && covers(event.tick))) {
    traces.push(spot(latest(path.tick, stop.tick), shown(stop.event), { symbol: "x", color: BAD }));
  }
  if (covers(tick)) {
    const ring = { symbol: "circle-open", size: 16, color: CHOSEN, line: { width: 3 } };
    traces.push(spot(latest(path.tick, tick), `tick ${shown(tick)}`, ring));
  }
  const axis = (text) => ({ title: { text, standoff: 6 }, gridcolor: GRID, zeroline: false });
  return draw("path", traces, {
    height: 300, margin: { l: 50, r: 10, t: 6, b: 40 }, dragmode: false,
    xaxis: axis("right (m)"), yaxis: { ...axis("forward (m)"), scaleanchor: "x" },
  });
}

function showFrame(index) {
  const frame = record.frames[index];
  if (!frame) return;
  byId("frames").value = index;
  byId("frame").src = `data:image/jpeg;base64,${frame.jpeg}`;
  byId("caption").textContent = `${index + 1} of ${record.frames.length}, tick ${shown(frame.tick)}`;
  const box = frame.sight?.box;
  byId("box").hidden = !Array.isArray(box);
  if (!Array.isArray(box)) return;
  ["left", "top", "width", "height"].forEach((side, i) => {
    byId("box").style[side] = `${(100 * box[i]) / (i % 2 ? frame.height : frame.width)}%`;
  });
}
