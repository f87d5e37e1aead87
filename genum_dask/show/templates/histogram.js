// Draws one histogram, or two on the same axes.
function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

// A box maps places from 0 to 1 to pixels.
function boxOf(left, width, base, height) {
  return { left, width, base, height, x: (at) => left + width * at, y: (at) => base - height * at };
}

function drawBars(svg, chart, drawing, { x, y, base, width }, smooth) {
  drawing.series.forEach((series, place) => {
    const look = `side-${chart.sides[place]}${drawing.series.length > 1 ? " shared" : ""}`;
    const curve = smooth && series.curve;
    const outline = (steps) => `M${x(steps.x[0])},${base}${steps.y.map((height, i) => `V${y(height)}H${x(steps.x[i + 1])}`).join("")}V${base}`;
    if (series.even) add(svg, "path", { class: `even ${look}`, d: `${outline(series.even)}Z` });
    add(svg, "path", { class: `bars ${look}${series.even ? " line" : ""}${curve ? " behind" : ""}`, d: outline(series) });
    for (const [from, to] of series.faint) add(svg, "path", { class: "faint", d: `M${x(from)},${base + 2}H${x(to)}` });
    if (curve) add(svg, "path", { class: `curve ${look}`, d: `M${curve[0].map((at, i) => `${x(at)},${y(curve[1][i])}`).join("L")}` });
  });
  for (const series of drawing.series) {
    if (drawing.values) add(svg, "path", { class: "gap", d: series.x.map((at) => `M${x(at)},${base}V${y(1)}`).join("") });
    for (const [at, height] of series.marks.filter((mark) => mark[4])) {
      add(svg, "path", { class: "gap break", d: `M${x(at) - width / 25},${y(0.86 * height)}L${x(at) + width / 25},${y(0.9 * height)}` });
    }
  }
}

// The intervals that gained or lost rows, shaded behind the bars.
function drawBands(svg, bands, { x, y, height }) {
  for (const [from, to, gained] of bands) {
    const width = Math.max(x(to) - x(from), 8), middle = (x(from) + x(to)) / 2, look = gained ? "gained" : "lost";
    add(svg, "rect", { class: `band ${look}`, x: middle - width / 2, y: y(1), width, height });
    add(svg, "text", { class: `arrow ${look}`, x: middle, y: y(1) + 2, "text-anchor": "middle" }, gained ? "▲" : "▼");
  }
}

function drawXAxis(svg, { xTicks, scale }, name, { x, left, width, base }) {
  add(svg, "path", { class: "rule", d: `M${left},${base}h${width}` });
  let taken = 0;
  for (const [at, text] of xTicks) {
    const tick = add(svg, "text", { y: base + 17, "text-anchor": "middle" }, text), half = tick.getComputedTextLength() / 2;
    const middle = clamp(x(at), half, svg.clientWidth - half);
    if (middle - half < taken) {
      tick.remove();
      continue;
    }
    taken = middle + half + 6;
    tick.setAttribute("x", middle);
    add(svg, "path", { class: "rule", d: `M${x(at)},${base}v5` });
  }
  const ending = scale === "linear" ? "" : ` (${scale} scale)`, room = Math.floor(width / 6.5) - ending.length;
  const title = name.length > room ? `${name.slice(0, Math.max(room - 1, 0))}…` : name;
  add(svg, "text", { class: "title", x: x(0.5), y: base + 33, "text-anchor": "middle" }, title + ending);
}

function drawYAxis(svg, { yTicks, yTitle }, { y, left, width, base, height }) {
  for (const [at, text] of yTicks) {
    svg.prepend(add(svg, "path", { class: "grid", d: `M${left},${y(at)}h${width}` }));
    add(svg, "text", { x: left - 5, y: y(at) + 4, "text-anchor": "end" }, text);
  }
  add(svg, "text", { class: "title", transform: "rotate(-90)", x: height / 2 - base, y: 10, "text-anchor": "middle" }, yTitle);
}

const HALO = 6; // A label's outline takes so many pixels more than its letters.
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom + HALO && b.top < a.bottom + HALO;

// The labels were placed for a wide chart. In a narrow one, a label moves down to a free line, or goes.
function drawLabels(svg, chart, drawing, { x, y, width, base }) {
  const room = width * (drawing.series[0].x[1] - drawing.series[0].x[0]), taken = [], frame = svg.getBoundingClientRect();
  for (const [place, text, at, top, anchor] of drawing.labels) {
    const spot = { x: x(at), y: y(top) - 4, "text-anchor": anchor }, isUpright = drawing.values && room < 34;
    if (isUpright) {
      Object.assign(spot, { "text-anchor": top > 0.8 ? "end" : "start", dx: top > 0.8 ? -8 : 0, dy: 4, transform: `rotate(-90 ${spot.x} ${spot.y})` });
    }
    const label = add(svg, "text", { class: `label${drawing.series.length > 1 ? ` side-${chart.sides[place]}` : ""}`, ...spot }, text);
    const beyond = label.getBoundingClientRect().right - frame.right;
    if (beyond > 0 && !isUpright) label.setAttribute("x", spot.x - beyond);
    const collides = () => taken.some((other) => overlap(other, label.getBoundingClientRect()));
    while (!isUpright && collides() && spot.y < base - 14) label.setAttribute("y", (spot.y += 7));
    if (collides()) label.remove();
    else taken.push(label.getBoundingClientRect());
  }
}

// What can be read of a series, from left to right: each true bin, however narrow it is drawn, and each labelled value.
function stopsOf(chart, drawing, place) {
  const { bins, ends, marks } = drawing.series[place], { names, counts, rows } = chart.bins[bins], stride = drawing.values ? 2 : 1;
  const stops = counts.map((count, i) => ({ place, name: names[i], count, rows, from: ends[stride * i], to: ends[stride * i + 1] }));
  for (const [at, , name, count] of drawing.values ? [] : marks) {
    const stop = { place, name, count, rows, from: at - 0.012, to: at + 0.012, isSpike: true }, own = stops.findIndex((bin) => bin.name === name && bin.count === count);
    stops.splice(own < 0 ? stops.length : own, own < 0 ? 0 : 1, stop);
  }
  return stops;
}

function readHistogram(svg, chart, drawing, box, bands, sides) {
  const shade = add(svg, "rect", { class: "hovered", y: box.y(1), height: box.height, width: 0 });
  const middle = (stop) => (stop.from + stop.to) / 2;
  const stops = drawing.series.flatMap((_, place) => stopsOf(chart, drawing, place)).sort((a, b) => middle(a) - middle(b));
  function under(at, place) {
    const found = stops.filter((stop) => stop.place === place && stop.from <= at && at < stop.to);
    return found.find((stop) => stop.isSpike) ?? found[0];
  }
  makeReadable(svg, {
    spotAt(x) {
      const at = (x - box.left) / box.width, stop = drawing.series.map((_, place) => under(at, place)).findLast(Boolean);
      return stop ? { stop, at } : null;
    },
    moved(spot, across, down) {
      const stop = stops[stepped(spot && stops.indexOf(spot.stop), across + down, stops.length)];
      return { stop, at: middle(stop) };
    },
    read(spot) {
      shade.setAttribute("width", spot ? Math.max(box.width * (spot.stop.to - spot.stop.from), 2) : 0);
      if (!spot) return null;
      const { stop, at } = spot, isOffAxis = stop.from === stop.to && at % 1 === 0;
      shade.setAttribute("x", box.x(stop.from));
      const shown = drawing.series.map((_, place) => (place === stop.place ? stop : !isOffAxis && under(at, place))).filter(Boolean);
      const lines = shown.map((bin) => `${sides.length ? `${sides[chart.sides[bin.place]]}: ` : ""}${bin.name}\n${rowsAndShare(bin.count, bin.rows)}`);
      const changes = bands.filter(([from, to]) => from - 0.01 <= at && at <= to + 0.01).map((band) => band[3]);
      return { x: box.x(at), y: box.y(0.6), lines: [...lines, ...changes] };
    },
  });
}

function setUpHistogram(element) {
  const [svg, logX, logY, smooth, level, note] = [".chart", ".log-x", ".log-y", ".smooth", ".level", ".note"].map((name) => element.querySelector(name));
  const chart = charts[element.dataset.chart], sides = JSON.parse(element.dataset.sides);
  const state = () => `${+logX.checked}${+logY.checked}`;
  function draw() {
    if (!svg.clientWidth) return;
    const drawing = chart.states[state()][level.max - level.value], box = boxOf(58, svg.clientWidth - 68, 198, 190), bands = chart.moved[state()];
    svg.replaceChildren();
    drawBands(svg, bands, box);
    drawBars(svg, chart, drawing, box, smooth.checked);
    drawXAxis(svg, drawing, element.dataset.name, box);
    drawYAxis(svg, drawing, box);
    drawLabels(svg, chart, drawing, box);
    readHistogram(svg, chart, drawing, box, bands, sides);
    smooth.disabled = !drawing.series.some((series) => series.curve);
    const hidden = drawing.series.map((series, i) => series.note && (sides.length ? `${sides[chart.sides[i]]}: ` : "") + series.note).filter(Boolean);
    const isAveraged = smooth.checked && drawing.series.some((series) => series.isAveraged);
    note.textContent = [hidden.length && `Not shown: ${hidden.join(" · ")}`, isAveraged && "The line averages over heaped values."].filter(Boolean).join(". ");
    const bins = drawing.series.map((series) => chart.bins[series.bins].counts.length).join(" / ");
    element.querySelector("output").textContent = `${bins} ${drawing.values ? "value" : "bin"}${bins === "1" ? "" : "s"}`;
  }
  function showFinest() {
    level.max = chart.states[state()].length - 1;
    [level.value, level.disabled] = [level.max, level.max === "0"];
  }
  element.oninput = ({ target }) => {
    if (target !== level) showFinest();
    forgetReading();
    draw();
  };
  [logX.checked, logX.disabled] = [chart.logX, !chart.states["10"]];
  showFinest();
  draw();
  new ResizeObserver(draw).observe(svg);
}

