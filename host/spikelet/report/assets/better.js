// Is it getting better? The reward and the world's outcomes, against the robot's time.

const CURVE_MARGIN = { l: 52, r: 12, t: 6, b: 40 };
const CURVE_RANGE = [RUN[0], RUN[1] + 0.01 * (LENGTH || 1)];

function trend({ name, each, count, quarters: [first, last], more_is_better }) {
  const title = name === "reward" ? (each === "step" ? "Reward per step" : "The mean reward") : `“${name}”`;
  const [from, to] = [first, last].map((value) => shown(Number(value.toPrecision(3))));
  if (count < 2) return [`${title} was ${to}, in the only ${each}. `];
  if (from === to) return [`${title} was ${to}, both early and late. `];
  const better = more_is_better === last > first;
  const verdict = element("strong", { className: better ? "good" : "alarm" }, better ? "better" : "worse");
  const change = `${title} ${last > first ? "rose" : "fell"} from ${from} to ${to}`;
  return more_is_better === null ? [`${change}. `] : [`${change}: `, verdict, ". "];
}

function drawCurve(id, series, colour) {
  byId(id).closest(".half").hidden = !series;
  if (!series) return null;
  const points = (part, more) => ({
    x: unpack(part.t), y: unpack(part.value),
    hovertemplate: `${plain(series.name)} %{y:.4~g} at %{x:,.0f}<extra></extra>`, ...more,
  });
  const curve = points(series.curve, { line: { color: colour, width: 2 } });
  const traces = [
    points(series.dots, { mode: "markers", marker: { color: colour, size: 5, opacity: 0.3 } }),
    { ...curve, mode: curve.x.length === series.count ? "lines+markers" : "lines" },
  ];
  const axis = { gridcolor: GRID, zeroline: false, fixedrange: true };
  return draw(id, traces, {
    height: 170, margin: CURVE_MARGIN, yaxis: axis,
    xaxis: { ...axis, range: CURVE_RANGE, title: { text: TIME_TITLE, standoff: 6 } },
  });
}

function drawOutcome() {
  const { reward, outcomes } = record, outcome = outcomes[byId("outcome").selectedIndex];
  const words = [reward, outcome].filter(Boolean).flatMap(trend);
  byId("trend").replaceChildren(...(words.length ? words : [
    "The log cannot say: it holds no rewards and no outcomes. A task can note its own, with " +
    'net.note("reward", value=1).',
  ]));
  byId("outcome-each").textContent = outcome ? `of each ${outcome.each}` : "";
  return drawCurve("outcome-curve", outcome, COLOURS[1]);
}

function startCurves(go) {
  offer("outcome", column(record.outcomes, "name"), drawOutcome);
  const [from, to] = CURVE_RANGE;
  for (const id of ["reward-curve", "outcome-curve"]) {
    onPlotClick(id, (across) => go(Math.min(RUN[1], from + across * (to - from))));
  }
  byId("reward-curve").closest(".half").hidden = !record.reward; // first, so the other has its width
  return Promise.all([drawOutcome(), drawCurve("reward-curve", record.reward, COLOURS[0])]);
}

function markCurves(t) {
  const across = (t - CURVE_RANGE[0]) / (CURVE_RANGE[1] - CURVE_RANGE[0]);
  for (const id of ["reward-mark", "outcome-mark"]) pin(id, CURVE_MARGIN, across);
}
