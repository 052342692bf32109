// Fills the page, and keeps its parts on the same moment.

const decisionTicks = column(decisions, "tick");

const routes = record.floor?.drives ?? record.paths;

function showMoment(tick, frame = null) {
  const episode = `episode ${countBefore(column(record.episodes, "tick"), tick) + 1}`;
  const route = routes.findIndex(({ name }) => name === episode);
  if (route >= 0) byId("route").selectedIndex = route;
  showFrame(frame ?? latest(column(record.frames, "tick"), tick));
  return Promise.all([drawPath(tick), reveal(tick)]);
}

function choose(index) {
  const decision = decisions[index];
  if (!decision) return null;
  view.chosen = decision;
  byId("decisions").selectedIndex = index;
  byId("previous").disabled = index === 0;
  byId("next").disabled = index === decisions.length - 1;
  explain(decision);
  followWinner(decision);
  drawNetwork(decision);
  return showMoment(decision.tick, decision.frame);
}

/** The explained decision whose window holds `tick`, or else is nearest to it. */
function chooseNear(tick) {
  if (!decisions.length) return showMoment(tick);
  const after = Math.min(countBefore(decisionTicks, tick), decisions.length - 1);
  const earlier = after > 0 && tick - decisionTicks[after - 1] < decisions[after].since - tick;
  return choose(earlier ? after - 1 : after);
}

function fillHeader() {
  const { name, about, start, end, dt_ms, identical, diverged_at, remarks } = record;
  document.title = `${name} · Spikelet`;
  byId("title").textContent = name;
  const verdict = identical ? "Replayed bit for bit" : `Replay diverged at tick ${shown(diverged_at)}`;
  byId("verdict").textContent = verdict + (record.truncated ? "; the log was cut" : "");
  byId("verdict").classList.toggle("bad", !identical);
  const total = (key) => shown(populations.reduce((sum, population) => sum + population[key], 0));
  byId("summary").title = listed(about);
  byId("summary").textContent = [
    ...(about.task ? [shown(about.task)] : []),
    `${shown(((end - start) * dt_ms) / 1000)} s of network time`,
    `${total("size")} neurons`, `${total("spikes")} spikes`, `${total("clamps")} clamps`,
  ].join(" · ");
  byId("notes").hidden = !remarks.length;
  byId("remarks").append(...remarks.map((remark) => element("li", {}, remark)));
}

function fillTables() {
  const events = [
    ...record.safety.map(({ tick, event, detail }) => [tick, element(
      "span", { className: detail ? "alarm" : "" },
      `Safety: ${shown(event)}`, detail ? ` (${shown(detail)})` : "",
    )]),
    ...record.messages.map(({ tick, text }) => [tick, text]),
    ...record.episodes.map(({ tick, ...facts }, i) => [tick, `Episode ${i + 1}: ${listed(facts)}`]),
  ].sort(([a], [b]) => a - b);
  const link = (tick) => element("button", { onclick: () => showMoment(tick) }, shown(tick));
  byId("events").hidden = !events.length;
  byId("event-list").append(table(["tick", "event"], events.map(([tick, what]) => [link(tick), what])));
  byId("populations").append(table(
    ["name", "model", "neurons", "spikes", "clamps"],
    populations.map(({ model, size, spikes, clamps }, i) => [badge(i), model, size, spikes, clamps]),
  ));
}

function connectControls() {
  const step = (by) => choose(byId("decisions").selectedIndex + by);
  byId("decision").hidden = !decisions.length;
  offer("decisions", decisions.map((d) => `${shown(d.tick)}: ${choiceName(d)}`), choose);
  byId("previous").onclick = () => step(-1);
  byId("next").onclick = () => step(1);
  byId("closer").onclick = () => {
    const { since, tick } = view.chosen, margin = Math.max(5, (tick - since) / 4);
    zoom(since - margin, tick + margin);
  };

  byId("flight").hidden = !routes.length;
  byId("route").hidden = routes.length < 2;
  offer("route", routes.map(({ name }) => shown(name)), () => drawPath(view.chosen?.tick));
  byId("camera").hidden = !record.frames.length;
  byId("frames").max = record.frames.length - 1;
  byId("frames").oninput = () => showFrame(byId("frames").valueAsNumber);
}

async function start() {
  fillHeader();
  fillTables();
  connectControls();
  await startTimeline(chooseNear);
  if (!decisions.length) drawNetwork(null);
  await chooseNear(record.detail[0]);
  document.body.dataset.ready = "yes";
}

start();
