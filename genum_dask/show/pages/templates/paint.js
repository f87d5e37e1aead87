// Paints a drawing, as `painters/script.py` gives it, in an SVG element.
const LINE = 13, GAP = 2, ROW = 18, LEAST_HEIGHT = 190, LEAST_LEFT = 58, TOP = 12;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "11px system-ui, sans-serif";
const measure = (text) => ruler.measureText(text).width;

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

// A frame maps shares of the axes to pixels.
function frameAt(left, width, base, height) {
  return { left, width, base, height, x: (at) => left + width * at, y: (at) => base - height * at };
}

function frameOf(svg, { x, y, right, marks }) {
  const room = (axis) => Math.max(0, ...axis.ticks.map(([, text]) => measure(text)));
  const left = Math.round(clamp(room(y) + (y.title ? 24 : 10), LEAST_LEFT, 0.45 * svg.clientWidth));
  const rows = marks.filter((mark) => mark.type === "Mesh").map((mesh) => mesh.y.length);
  const height = Math.max(LEAST_HEIGHT, ROW * (right?.ticks.length ?? 0), ...rows);
  svg.style.height = `${TOP + height + (x.title ? 38 : 22)}px`;
  return frameAt(left, svg.clientWidth - left - 10 - (right ? room(right) : 0), TOP + height, height);
}

// A shape for each cell would be too many.
function meshImage({ left, y, cells }, { width, height }) {
  const canvas = Object.assign(document.createElement("canvas"), { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d"), ink = atob(cells), columns = lists[left].length - 1;
  const xs = lists[left].map((at) => Math.round(at * canvas.width)), ys = y.map((at) => Math.round((1 - at) * canvas.height));
  pen.fillStyle = getComputedStyle(document.documentElement).getPropertyValue("--deep");
  for (let i = 0; i < ink.length; i++) {
    const row = Math.floor(i / columns), column = i % columns;
    pen.globalAlpha = ink.charCodeAt(i) / 255;
    if (pen.globalAlpha) pen.fillRect(xs[column], ys[row + 1], xs[column + 1] - xs[column] || 1, ys[row] - ys[row + 1] || 1);
  }
  return canvas.toDataURL();
}

// For each type of mark, its tag and attributes.
const SHAPES = {
  Steps: (mark, { x, y }) => ["path", { d: `M${x(mark.x[0])},${y(mark.base)}${mark.y.map((at, i) => `V${y(at)}H${x(mark.x[i + 1])}`).join("")}V${y(mark.base)}` }],
  Line: (mark, { x, y }) => ["path", { d: `M${mark.x.map((at, i) => `${x(at)},${y(mark.y[i])}`).join("L")}` }],
  Segments: (mark, { x, y }) => ["path", { d: mark.x[0].map((at, i) => `M${x(at)},${y(mark.y[0][i])}L${x(mark.x[1][i])},${y(mark.y[1][i])}`).join("") }],
  Mesh: (mark, frame) => ["image", { x: frame.left, y: frame.y(1), width: frame.width, height: frame.height, preserveAspectRatio: "none", href: meshImage(mark, frame) }],
  Box: (mark, { x, y }) => ["path", { d: `M${x(mark.x[0])},${y(mark.y[0])}H${x(mark.x[1])}V${y(mark.y[1])}H${x(mark.x[0])}Z` }],
  Pins: (mark, { x, y }) => ["path", { d: mark.x.map((at) => (mark.look === "gained" ? `M${x(at)},${y(1) - 10}l-4,8h8Z` : `M${x(at)},${y(1) - 2}l-4,-8h8Z`)).join("") }],
};

function paintMarks(svg, marks, frame) {
  const filled = new Set(marks.filter((mark) => mark.type === "Steps").map((mark) => mark.series));
  svg.classList.toggle("shared", filled.size > 1);
  for (const mark of marks.filter((each) => SHAPES[each.type])) {
    const [tag, attributes] = SHAPES[mark.type](mark, frame);
    add(svg, tag, { class: `${mark.type.toLowerCase()} side-${mark.series ?? 0} ${mark.look ?? ""}`, ...attributes });
  }
}

function fitted(text, room) {
  let kept = text.length;
  while (kept > 1 && measure(kept < text.length ? `${text.slice(0, kept)}…` : text) > room) kept--;
  return kept < text.length ? `${text.slice(0, kept)}…` : text;
}

function paintXAxis(svg, { ticks, title }, { x, left, width, base }) {
  add(svg, "path", { class: "axis", d: `M${left},${base}h${width}` });
  let taken = 0;
  for (const [at, text] of [...ticks].sort(([a], [b]) => a - b)) {
    const half = measure(text) / 2, middle = clamp(x(at), half, svg.clientWidth - half);
    if (middle - half < taken) continue;
    taken = middle + half + 6;
    add(svg, "text", { x: middle, y: base + 17, "text-anchor": "middle" }, text);
    add(svg, "path", { class: "tick", d: `M${x(at)},${base}v5` });
  }
  if (title) add(svg, "text", { class: "title", x: x(0.5), y: base + 33, "text-anchor": "middle" }, fitted(title, width));
}

function paintYAxis(svg, { y: { ticks, title }, right, marks }, { y, left, width, base, height }) {
  const hasGrid = !right && !marks.some((mark) => mark.type === "Mesh");
  let taken = -Infinity;
  for (const [at, text] of [...ticks].sort(([a], [b]) => b - a)) {
    if (y(at) < taken) continue;
    taken = y(at) + 10;
    if (hasGrid) svg.prepend(add(svg, "path", { class: "grid", d: `M${left},${y(at)}h${width}` }));
    add(svg, "text", { x: left - 5, y: y(at) + 4, "text-anchor": "end" }, fitted(text, left - (title ? 18 : 6)));
  }
  for (const [at, text] of right?.ticks ?? []) add(svg, "text", { x: svg.clientWidth - 2, y: y(at) + 4, "text-anchor": "end" }, text);
  add(svg, "text", { class: "title", transform: "rotate(-90)", x: height / 2 - base, y: 10, "text-anchor": "middle" }, fitted(title, height));
}

// By the rule of `painters/label_placement.py`: on its bar, then higher up, and then lower down.
function paintLabels(svg, labels, frame) {
  const room = frame.width * Math.min(...labels.map((label) => label.room ?? Infinity)), taken = [];
  const isUpright = labels.some((label) => measure(label.text) + GAP > room);
  for (const label of room < LINE + GAP ? [] : [...labels].sort((a, b) => b.y - a.y)) {
    const [width, height] = isUpright ? [LINE, measure(label.text)] : [measure(label.text), LINE];
    const left = clamp(frame.width * label.x - width / 2, 0, frame.width - width), highest = frame.height - height;
    const start = Math.min(frame.height * label.y + GAP, highest), tried = [];
    for (let at = start; at <= highest; at += LINE / 2) tried.push(at);
    for (let at = start; at >= 0; at -= LINE / 2) tried.push(at);
    const isFree = (at) => !taken.some((box) => left < box.right + GAP && box.left < left + width + GAP && at < box.top + GAP && box.bottom < at + height + GAP);
    const bottom = tried.find(isFree);
    if (bottom === undefined) continue;
    taken.push({ left, right: left + width, bottom, top: bottom + height });
    const transform = `translate(${frame.left + left + width / 2},${frame.base - bottom - height / 2})rotate(${isUpright ? -90 : 0})`;
    add(svg, "text", { class: `label side-${label.series}`, transform, y: 4, "text-anchor": "middle" }, label.text);
  }
}

// `element` holds the chart, and the elements for its notes and any legend. `start` is where the keys begin to read.
function paint(element, drawing, start) {
  const svg = element.querySelector(".chart"), [keys, note] = [".keys", ".note"].map((name) => element.querySelector(name));
  const frame = frameOf(svg, drawing), of = (type) => drawing.marks.filter((mark) => mark.type === type);
  svg.replaceChildren();
  svg.classList.toggle("with-line", of("Line").length > 0);
  paintMarks(svg, drawing.marks, frame);
  paintXAxis(svg, drawing.x, frame);
  paintYAxis(svg, drawing, frame);
  paintLabels(svg, of("Label"), frame);
  keys?.replaceChildren();
  drawing.legend.forEach((name, series) => add(keys, "span", { class: `key side-${series}` }, name));
  note.textContent = [...new Set([...drawing.notes, ...of("Line").map((line) => line.note)])].filter(Boolean).join("; ");
  makeReadable(svg, drawing, frame, start);
  return frame;
}

// Calls `draw` now if `isEager`, and whenever the chart is near the view and its width or the theme has changed.
function keepPainted(svg, draw, isEager) {
  let painted = null, isNear = isEager;
  const theme = matchMedia("(prefers-color-scheme: dark)");
  function update(isForced) {
    const state = `${svg.clientWidth} ${theme.matches}`;
    if (isForced === true) painted = null;
    if (!isNear || !svg.clientWidth || state === painted) return;
    painted = state;
    draw();
  }
  if (!isEager) new IntersectionObserver((entries) => { isNear = entries.at(-1).isIntersecting; update(); }, { rootMargin: "600px" }).observe(svg);
  new ResizeObserver(() => requestAnimationFrame(update)).observe(svg);
  theme.addEventListener("change", update);
  update();
  return () => update(true);
}

