const SIDES = ["before", "after"];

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

function drawAxes(svg, chart, drawing, name, { x, y, left, width, base, height }) {
  for (const [at, text] of drawing.yTicks) {
    svg.prepend(add(svg, "path", { class: "grid", d: `M${left},${y(at)}h${width}` }));
    add(svg, "text", { x: left - 5, y: y(at) + 4, "text-anchor": "end" }, text);
  }
  add(svg, "path", { class: "rule", d: `M${left},${base}h${width}` });
  let taken = 0;
  for (const [at, text] of drawing.xTicks) {
    const half = text.length * 3.3, middle = Math.max(Math.min(x(at), left + width + 8 - half), half);
    if (middle - half < taken) continue;
    taken = middle + half + 4;
    add(svg, "path", { class: "rule", d: `M${x(at)},${base}v5` });
    add(svg, "text", { x: middle, y: base + 17, "text-anchor": "middle" }, text);
  }
  const scale = drawing.scale === "linear" ? "" : ` (${drawing.scale} scale)`;
  add(svg, "text", { class: "title", x: x(0.5), y: base + 33, "text-anchor": "middle" }, name.slice(0, 40) + scale);
  add(svg, "text", { class: "title", transform: "rotate(-90)", x: height / 2 - base, y: 10, "text-anchor": "middle" }, drawing.yTitle);
  const room = width * (drawing.series[0].x[1] - drawing.series[0].x[0]);
  for (const [place, text, at, top, anchor] of drawing.labels) {
    const spot = { x: x(at), y: y(top) - 4, "text-anchor": anchor };
    if (drawing.values && room < 34) {
      Object.assign(spot, { "text-anchor": top > 0.8 ? "end" : "start", dx: top > 0.8 ? -8 : 0, dy: 4, transform: `rotate(-90 ${spot.x} ${spot.y})` });
    }
    add(svg, "text", { class: `label${drawing.series.length > 1 ? ` side-${chart.sides[place]}` : ""}`, ...spot }, text);
  }
}

// What lies under the pointer: a labelled value, or else the true bin, however narrow it is drawn.
function under(chart, drawing, series, at) {
  const { names, counts, rows } = chart.bins[series.bins], { ends } = series;
  const spike = !drawing.values && series.marks.find((mark) => Math.abs(mark[0] - at) < 0.012);
  if (spike) return { name: spike[2], count: spike[3], rows, from: spike[0] - 0.008, to: spike[0] + 0.008 };
  const stride = drawing.values ? 2 : 1;
  const i = counts.findIndex((_, bin) => ends[stride * bin] <= at && at < ends[stride * bin + 1]);
  return i < 0 ? null : { name: names[i], count: counts[i], rows, from: ends[stride * i], to: ends[stride * i + 1] };
}

function hover(svg, chart, drawing, box, bands) {
  const shade = add(svg, "rect", { class: "hovered", y: box.y(1), height: box.height, width: 0 });
  svg.onpointerleave = () => { tooltip.hidden = true; shade.setAttribute("width", 0); };
  svg.onpointermove = svg.onpointerdown = (event) => {
    const at = (event.clientX - svg.getBoundingClientRect().left - box.left) / box.width;
    shade.setAttribute("width", 0);
    const lines = drawing.series.flatMap((series, place) => {
      const bin = under(chart, drawing, series, at);
      if (!bin) return [];
      shade.setAttribute("x", box.x(bin.from));
      shade.setAttribute("width", Math.max(box.width * (bin.to - bin.from), 2));
      const side = drawing.series.length > 1 ? `${SIDES[chart.sides[place]]}: ` : "";
      const share = +((100 * bin.count) / bin.rows).toPrecision(3);
      return `${side}${bin.name}\n${bin.count.toLocaleString("en")} row${bin.count === 1 ? "" : "s"}, ${share}%`;
    });
    const moved = bands.filter(([from, to]) => from - 0.01 <= at && at <= to + 0.01);
    showTooltip(event, [...lines, ...moved.map((band) => band[3])]);
  };
}

function setUpCard(card, { whole, groups }) {
  const [svg, logX, logY, smooth, level, group, note] = [".chart", ".log-x", ".log-y", ".smooth", ".level", ".group", ".note"].map((name) => card.querySelector(name));
  const chosen = () => (group && group.value ? groups[group.value] : whole);
  const drawings = () => chosen().states[`${+logX.checked}${+logY.checked}`];
  function draw() {
    const chart = chosen();
    svg.replaceChildren();
    svg.onpointermove = svg.onpointerdown = null;
    note.textContent = chart ? "" : "No values to bin.";
    if (!chart || !svg.clientWidth) return;
    const drawing = drawings()[level.max - level.value], box = boxOf(58, svg.clientWidth - 68, 198, 190);
    const bands = chart.moved[`${+logX.checked}${+logY.checked}`];
    drawBands(svg, bands, box);
    drawBars(svg, chart, drawing, box, smooth.checked);
    drawAxes(svg, chart, drawing, card.querySelector("h2").textContent, box);
    hover(svg, chart, drawing, box, bands);
    smooth.disabled = !drawing.series.some((series) => series.curve);
    const notes = drawing.series.map((series, i) => series.note && (drawing.series.length > 1 ? `${SIDES[chart.sides[i]]}: ` : "") + series.note).filter(Boolean);
    note.textContent = notes.length ? `Not shown: ${notes.join(" · ")}` : "";
    const bins = drawing.series.map((series) => chart.bins[series.bins].counts.length).join(" / ");
    card.querySelector("output").textContent = `${bins} ${drawing.values ? "value" : "bin"}${bins === "1" ? "" : "s"}`;
  }
  function reset(axes) {
    const chart = chosen();
    if (!chart) return;
    if (axes) [logX.checked, logY.checked, logX.disabled] = [chart.logX, false, !chart.states["10"]];
    level.max = drawings().length - 1;
    [level.value, level.disabled] = [level.max, level.max === "0"];
  }
  card.addEventListener("input", ({ target }) => { if (target !== level) reset(target === group); draw(); });
  reset(true);
  new ResizeObserver(draw).observe(svg);
}

pictures.forEach((picture, i) => {
  const { whole } = picture;
  if (!whole) return;
  drawBars(document.getElementById(`spark-${i}`), whole, whole.states[`${+whole.logX}0`][0], boxOf(0, 140, 24, 26), false);
  setUpCard(document.getElementById(`column-${i}`), picture);
});

// A click sorts numbers from the greatest and text from A, and a second click the other way.
document.querySelectorAll("th button").forEach((button) => button.addEventListener("click", () => {
  const head = button.parentNode, body = document.querySelector("tbody"), numeric = head.classList.contains("number");
  const descending = head.ariaSort ? head.ariaSort === "ascending" : numeric;
  for (const other of head.parentNode.children) other.ariaSort = null;
  head.ariaSort = descending ? "descending" : "ascending";
  const rows = [...body.rows].map((row) => [row.cells[head.cellIndex].dataset.order, row]);
  const order = (a, b) => (numeric ? a - b : a.localeCompare(b, "en", { numeric: true })) * (descending ? -1 : 1);
  rows.sort(([a], [b]) => (a === "") - (b === "") || order(a, b));
  body.append(...rows.map(([, row]) => row));
}));
