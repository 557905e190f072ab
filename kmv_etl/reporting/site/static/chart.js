// Charts are drawn at the size that they are shown, so their text is never scaled on screen.

const PRINT_WIDTH = 700;
const drawings = new WeakMap();
let printing = false;

function drawing(draw) {
  const node = html("div", { class: "drawing" });
  drawings.set(node, draw);
  return node;
}

function drawAll() {
  for (const node of document.querySelectorAll(".page:not([hidden]) .drawing")) {
    fill(node, drawings.get(node)(printing ? PRINT_WIDTH : node.clientWidth));
  }
}

const scale = (from, to, start, end) => (value) =>
  start + ((value - from) / (to - from || 1)) * (end - start);

function roundTicks(low, high, most) {
  const rough = (high - low || Math.abs(high) || 1) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, place) => (first + place) * step);
}

// Ticks at 1 and 3 times each power of ten, or at the powers alone if those would be too many.
function logTicks(low, high) {
  const steps = high / low > 2000 ? [1] : [1, 3];
  const all = Array.from({ length: 13 }, (_, place) => steps.map((times) => Number(`${times}e${place - 12}`))).flat();
  const first = Math.max(all.findLastIndex((tick) => tick <= low * 1.01), 0);
  return all.slice(first, Math.max(all.findIndex((tick) => tick >= high / 1.01), first + 1) + 1);
}

function dateTicks(from, to, most) {
  const months = [1, 2, 3, 6, 12, 24, 60, 120].find((n) => (to - from) / 30.4 / n <= most) ?? 240;
  const ticks = [];
  for (let month = dateOf(from).getUTCFullYear() * 12; ; month++) {
    const year = Math.floor(month / 12);
    const day = Date.UTC(year, month % 12, 1) / DAY;
    if (day > to) return ticks;
    if (day >= from && month % months === 0) ticks.push([day, month % 12 ? MONTHS[month % 12] : `${year}`]);
  }
}

// A null breaks the line. Each piece starts with a dot, so that a lone day can be seen.
function pathOf(points) {
  return points.map((point, place) => {
    if (!point) return "";
    const at = `${point[0].toFixed(1)},${point[1].toFixed(1)}`;
    return points[place - 1] ? `L${at}` : `M${at}h0.01`;
  }).join("");
}

const label = (x, y, text, anchor = "start", kind = null) =>
  svg("text", { x, y, "text-anchor": anchor, class: kind }, text);

function plot(width, height, [from, to], xTicks, values, write, right, log = false) {
  const known = values.filter((value) => value !== null);
  const low = known.reduce((a, b) => Math.min(a, b));
  const ticks = (log ? logTicks : roundTicks)(low, known.reduce((a, b) => Math.max(a, b)), 6);
  const box = { left: 52, right: width - right, top: 32, bottom: height - 24 };
  const x = scale(from, to, box.left, box.right);
  const along = log ? Math.log : (value) => value;
  const up = scale(along(ticks[0]), along(ticks.at(-1)), box.bottom, box.top);
  const y = (value) => up(along(value));
  const axes = [
    ticks.map((tick) => [
      svg("path", { class: "grid", d: `M${box.left},${y(tick)}H${box.right}` }),
      label(box.left - 6, y(tick) + 4, write(tick), "end"),
    ]),
    xTicks.map(([at, text]) => [
      svg("path", { class: "tick", d: `M${x(at)},${box.bottom}v4` }),
      label(x(at), height - 6, text, "middle"),
    ]),
  ];
  return { x, y, box, axes, size: { viewBox: `0 0 ${width} ${height}`, width, height } };
}

// Names stand above their bands in two rows. The longest crises choose first.
function shading({ x, box }, from, to) {
  const taken = [[], []];
  const bands = crises.filter((crisis) => crisis.end >= from && crisis.start <= to)
    .map(({ name, start, end }) => ({ name, left: x(Math.max(start, from)), right: x(Math.min(end, to)) }));
  return bands.sort((a, b) => b.right - b.left - (a.right - a.left)).map(({ name, left, right }) => {
    const half = name.length * 3.1;
    const middle = Math.max(box.left + half, Math.min((left + right) / 2, box.right + 12 - half));
    const row = taken.findIndex((names) => names.every(([at, reach]) => Math.abs(at - middle) > reach + half));
    taken[row]?.push([middle, half]);
    const area = { x: left, y: box.top, width: Math.max(right - left, 1), height: box.bottom - box.top };
    return [
      svg("rect", { class: "crisis", ...area }, svg("title", {}, name)),
      row >= 0 && label(middle, box.top - 6 - 13 * row, name, "middle"),
    ];
  });
}

// Names at the right edge, pushed apart where their lines end close together.
function endLabels({ box }, ends) {
  let floor = box.bottom + 13;
  return ends.sort((a, b) => b.y - a.y).map((end) => {
    floor = Math.min(end.y + 4, floor - 13);
    return label(box.right + 6, floor, end.text, "start", end.kind);
  });
}

// `lines` are {values, kind, name}. `extras` draws more on the plot, and `read` words one day.
// With `until`, a value holds up to the day that this gives for its place, as an EDF does.
function timeChart({ title, history, from, lines, include = [], write, extras, read, height, log, until }) {
  const to = Math.max(figures.day, from + 1);
  const shown = history.day.map((_, place) => place)
    .filter((place) => history.day[place] >= from || until?.(place) > from);
  const dayAt = (place) => Math.max(history.day[place], from);
  const values = lines.flatMap((line) => shown.map((place) => line.values[place]));
  if (values.every((value) => value === null)) return note("There is no score in this period.");
  const readout = html("p", { class: "readout", "aria-live": "polite" });
  const picture = drawing((width) => {
    const narrow = width < 520;
    const ticks = dateTicks(from, to, width / 80);
    const area = plot(width, height, [from, to], ticks, [...values, ...include], write, narrow ? 14 : 96, log);
    const { x, y, box } = area;
    const path = (line) => pathOf(shown.flatMap((place) => {
      const point = line.values[place] === null ? null : [x(dayAt(place)), y(line.values[place])];
      if (until) return point && until(place) > dayAt(place) ? [point, [x(until(place)), point[1]]] : [point];
      return history.breaks.has(place) ? [null, point] : [point];
    }));
    const cursor = svg("path", { class: "cursor" });
    let at = shown.length - 1;
    const point = (place) => {
      at = Math.max(0, Math.min(shown.length - 1, place));
      cursor.setAttribute("d", `M${x(dayAt(shown[at]))},${box.top}V${box.bottom}`);
      readout.textContent = read(shown[at]);
    };
    readout.textContent = read(shown[at]);
    const follow = (event) => {
      const across = event.clientX - event.currentTarget.getBoundingClientRect().left;
      const gaps = shown.map((place) => Math.abs(x(dayAt(place)) - across));
      point(gaps.reduce((best, gap, place) => (gap < gaps[best] ? place : best), 0));
    };
    const keydown = (event) => {
      const moves = { ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20, Home: -Infinity, End: Infinity };
      if (!(event.key in moves) || event.altKey || event.metaKey) return;
      event.preventDefault();
      point(at + moves[event.key]);
    };
    const { under = [], over = [], ends = [] } = extras(area, from, to);
    for (const line of lines) {
      const last = shown.map((place) => line.values[place]).findLast((value) => value !== null);
      if (line.name && last) ends.push({ y: y(last), text: line.name, kind: line.kind });
    }
    const about = { role: "img", tabindex: 0, "aria-label": `${title}. The arrow keys read out each day.` };
    return svg("svg", { ...area.size, ...about, pointermove: follow, pointerdown: follow, keydown },
      shading(area, from, to), area.axes, under,
      lines.map((line) => svg("path", { class: `line ${line.kind}`, d: path(line) })),
      over, !narrow && endLabels(area, ends), cursor);
  });
  return [readout, picture];
}

function sparkline(trend) {
  const known = (trend ?? []).filter((value) => value !== null);
  if (known.length < 2) return null;
  // At least two points of DD, or of the logarithm of EDF, so that a calm firm looks calm.
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const slack = Math.max(20 - (high - low), 0) / 2;
  const y = scale(low - slack, high + slack, 24, 2);
  const line = trend.map((value, place) => (value === null ? null : [2 + place * 3.4, y(value)]));
  const write = (tenths) => chance(Math.exp(tenths / 10));
  const about = `From about ${write(known[0])} to ${write(known.at(-1))}`;
  return svg("svg", { class: "spark", viewBox: "0 0 94 26", role: "img", "aria-label": about },
    svg("path", { class: "line", d: pathOf(line) }));
}
