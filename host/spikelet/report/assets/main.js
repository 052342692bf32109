// Fills the page, and keeps its parts on the same moment.

const mind = record.agent ? agentPanels(record.agent) : wired;

/** `index` is the decision or the step, where the time alone would not tell which. */
function showMoment(t, index = null) {
  showTime(t);
  markCurves(t);
  moveRobot(t);
  mind.why(t, index);
  showFrame(view.chosen?.frame ?? latest(frameTimes, t));
  const learned = showLearned(t), tick = index !== null && view.chosen ? view.chosen.tick : tickOf(t);
  markTimeline(tick);
  // The plots of spikes are too slow to draw anew while the run plays.
  if (player.playing || !view.drawn) return learned;
  return Promise.all([learned, view.chosen && drawNetwork(view.chosen), reveal(tick)]);
}

function showLearned(t) {
  byId("stage").value = t;
  return mind.learned(t);
}

/** The explained decision whose window holds `tick`, or else is nearest to it. */
function chooseNear(tick) {
  if (mind !== wired || !decisions.length) return showMoment(timeOf(tick));
  const ticks = column(decisions, "tick"), after = Math.min(countBefore(ticks, tick), ticks.length - 1);
  const index = after - (after > 0 && tick - ticks[after - 1] < decisions[after].since - tick);
  return showMoment(decisionTimes[index], index);
}

function fillHeader() {
  const { name, about, identical, diverged_at, remarks } = record;
  document.title = `${name} · Spikelet`;
  byId("title").textContent = name;
  const verdict = identical ? "Replayed bit for bit" : `Replay diverged at tick ${shown(diverged_at)}`;
  byId("verdict").textContent = verdict + (record.truncated ? "; the log was cut" : "");
  byId("verdict").classList.toggle("bad", !identical);
  const total = (key) => shown(populations.reduce((sum, population) => sum + population[key], 0));
  byId("summary").title = listed(about);
  byId("summary").textContent = [
    ...(about.task ? [shown(about.task)] : []),
    lasting(LENGTH) + (record.clock.own || IN_STEPS ? "" : " of network time"),
    ...(record.agent && !IN_STEPS ? [`${shown(record.agent.count)} steps`] : []),
    ...(record.episodes.length > 1 ? [`${shown(record.episodes.at(-1).episode)} episodes`] : []),
  ].join(" · ");
  byId("totals").textContent = `${total("size")} neurons · ${total("spikes")} spikes · ${total("clamps")} clamps`;
  byId("notes").hidden = !remarks.length;
  byId("remarks").append(...remarks.map((remark) => element("li", {}, remark)));
}

function fillTables() {
  const events = [
    ...record.safety.map(({ t, event, detail }) => [t, element(
      "span", { className: detail ? "alarm" : "" },
      `Safety: ${shown(event)}`, detail ? ` (${shown(detail)})` : "",
    )]),
    ...record.messages.map(({ t, text }) => [t, text]),
    ...record.episodes.map(({ tick, t, episode, ...facts }) => [t, `Episode ${episode}: ${listed(facts)}`]),
  ].sort(([a], [b]) => a - b);
  const link = (t) => element("button", { onclick: () => showMoment(t) }, when(t));
  byId("events").hidden = !events.length;
  byId("event-list").append(table(["when", "event"], events.map(([t, what]) => [link(t), what])));
  byId("populations").append(table(
    ["name", "model", "neurons", "spikes", "clamps"],
    populations.map(({ model, size, spikes, clamps }, i) => [badge(i), model, size, spikes, clamps]),
  ));
}

async function start() {
  fillHeader();
  fillTables();
  for (const part of document.querySelectorAll(record.agent ? ".wired" : ".agent")) part.hidden = true;
  startPlayer(showMoment);
  startRoute(showMoment);
  mind.start(showMoment);
  const stage = byId("stage");
  Object.assign(stage, { min: RUN[0], max: RUN[1], oninput: () => mind.learned(stage.valueAsNumber) });
  offerLanes();
  await startCurves(showMoment);
  await (record.detail[1] < record.end ? chooseNear(record.detail[1] - 1) : showMoment(RUN[1]));
  await new Promise((resume) => setTimeout(resume)); // so that the answers show before the rest is drawn
  await Promise.all([startTimeline(chooseNear), drawNetwork(view.chosen)]);
  view.drawn = true;
  document.body.dataset.ready = "yes";
}

start();
