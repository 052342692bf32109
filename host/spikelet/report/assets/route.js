// Where the robot was, from above, and what its camera saw.

const TRAIL_S = 8;
const routes = record.routes.map(({ name, lines, ...packed }) => (
  { name, lines, ...Object.fromEntries(Object.entries(packed).map(([key, p]) => [key, unpack(p)])) }
));
const routeStarts = routes.map(({ t }) => t[0]);
const frameTimes = record.frames.map(({ tick }) => timeOf(tick));
let routeDrawn = null;

function shape(tag, attributes) {
  const made = typeof tag === "string" ? document.createElementNS(byId("path").namespaceURI, tag) : tag;
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

const polyline = ({ x, y }, from, to) => x.slice(from, to).map((v, i) => `${v},${-y[from + i]}`).join(" ");
const extent = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

/** SVG's y runs downwards. */
function drawRoute(route) {
  const { floor } = record, [width, height] = floor?.size_cm ?? [], room = floor ? 3 : 0.5;
  const [[left, right], [bottom, top]] = [route.x, route.y].map((values, axis) => extent([
    ...values, ...route.lines.flatMap((line) => [line[axis], line[axis + 2]]),
    ...(floor ? [0, floor.size_cm[axis]] : []),
  ]));
  const box = [left - room, -top - room, right - left + 2 * room, top - bottom + 2 * room];
  const ground = floor ? [shape("image", {
    href: `data:image/png;base64,${floor.png}`, y: -height, width, height, preserveAspectRatio: "none",
  })] : [];
  const stops = record.safety.filter(({ detail, t }) => detail && t >= route.t[0] && t <= route.t.at(-1));
  shape(byId("path"), { viewBox: box.join(" ") });
  byId("ground").replaceChildren(
    ...ground,
    ...route.lines.map(([x1, y1, x2, y2]) => shape("line", { x1, y1: -y1, x2, y2: -y2, class: "wall" })),
    shape("polyline", { points: polyline(route, 0), class: "whole" }),
    ...stops.map(({ t }) => latest(route.t, t)).map((i) =>
      shape("circle", { cx: route.x[i], cy: -route.y[i], r: room / 4, fill: BAD })),
  );
  route.size = Math.max(floor ? 8 : 0.2, Math.max(box[2], box[3]) / 40);
  routeDrawn = route;
}

function moveRobot(t) {
  if (!routes.length) return;
  const index = latest(routeStarts, t), route = routes[index], i = latest(route.t, t);
  if (route !== routeDrawn) drawRoute(route);
  byId("route").selectedIndex = index;
  const [x, y, up] = [route.x, route.y, route.up].map((values) => interpolate(route.t, values, t));
  const before = Math.max(0, i - 1), after = Math.min(i + 1, route.t.length - 1);
  const along = Math.atan2(route.y[after] - route.y[before], route.x[after] - route.x[before]);
  const heading = Number.isNaN(route.heading[i]) ? (along * 180) / Math.PI : route.heading[i];
  shape(byId("robot"), { transform: `translate(${x} ${-y}) rotate(${-heading}) scale(${route.size})` });
  shape(byId("trail"), { points: `${polyline(route, latest(route.t, t - TRAIL_S), i + 1)} ${x},${-y}` });
  byId("place").textContent = Number.isNaN(up)
    ? `x ${x.toFixed(0)} cm, y ${y.toFixed(0)} cm`
    : `forward ${y.toFixed(2)} m, right ${x.toFixed(2)} m, up ${up.toFixed(2)} m`;
}

function showFrame(index) {
  const frame = record.frames[index];
  if (!frame) return;
  byId("frames").value = index;
  byId("frame").src = `data:image/jpeg;base64,${frame.jpeg}`;
  byId("caption").textContent = `${index + 1} of ${record.frames.length}, at ${when(frameTimes[index])}`;
  const box = frame.sight?.box;
  byId("box").hidden = !Array.isArray(box);
  if (!Array.isArray(box)) return;
  ["left", "top", "width", "height"].forEach((side, i) => {
    byId("box").style[side] = `${(100 * box[i]) / (i % 2 ? frame.height : frame.width)}%`;
  });
}

function startRoute(go) {
  byId("flight").hidden = !routes.length;
  byId("route").hidden = routes.length < 2;
  offer("route", column(routes, "name"), (index) => go(routeStarts[index]));
  byId("camera").hidden = !record.frames.length;
  byId("frames").max = record.frames.length - 1;
  byId("frames").oninput = () => showFrame(byId("frames").valueAsNumber);
}
