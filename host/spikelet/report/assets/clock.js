// The robot's own time, and the player that moves the page through it.

const clockTicks = typed(record.clock.tick), clockTimes = typed(record.clock.t);
const RUN = [clockTimes[0], clockTimes.at(-1)], LENGTH = RUN[1] - RUN[0];
const IN_STEPS = record.clock.unit === "steps";
const STEPS_A_SECOND = 25;
const TIME_TITLE = IN_STEPS ? "steps" : `the ${record.clock.own ? "robot" : "network"}'s time (s)`;
const player = { now: RUN[0], playing: false };

function interpolate(xs, ys, x) {
  const i = latest(xs, x), part = Math.max(0, (x - xs[i]) / (xs[i + 1] - xs[i]));
  return part > 0 && part <= 1 ? ys[i] + part * (ys[i + 1] - ys[i]) : ys[i];
}

const timeOf = (tick) => interpolate(clockTicks, clockTimes, tick);
const tickOf = (t) => interpolate(clockTimes, clockTicks, t);
const seconds = (t) => `${t.toLocaleString("en", { maximumFractionDigits: LENGTH < 10 ? 3 : 2 })} s`;
const when = (t) => (IN_STEPS ? `step ${shown(Math.floor(t))}` : seconds(t));
const lasting = (t) => (IN_STEPS ? `${shown(Math.round(t))} steps` : seconds(t));

function showTime(t) {
  player.now = t;
  byId("now").value = t;
  byId("time").textContent = when(IN_STEPS ? Math.min(t + 1, RUN[1]) : t);
}

function pause() {
  player.playing = false;
  byId("play").textContent = "Play";
}

/** `go` shows a moment. */
function startPlayer(go) {
  let last = null;
  function frame(ms) {
    if (!player.playing) return;
    const pace = Number(byId("speed").value) * (IN_STEPS ? STEPS_A_SECOND : 1);
    const t = Math.min(RUN[1], player.now + (pace * (ms - (last ?? ms))) / 1000);
    last = ms;
    if (t >= RUN[1]) pause();
    go(t);
    requestAnimationFrame(frame);
  }
  Object.assign(byId("now"), { min: RUN[0], max: RUN[1], oninput: () => go(byId("now").valueAsNumber) });
  byId("player").hidden = !LENGTH;
  byId("play").onclick = () => {
    if (player.playing) {
      pause();
      return go(player.now);
    }
    if (player.now >= RUN[1]) showTime(RUN[0]);
    [player.playing, last] = [true, null];
    byId("play").textContent = "Pause";
    requestAnimationFrame(frame);
  };
}
