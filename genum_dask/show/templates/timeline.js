const LEFT = 84, RIGHT = 8, TOP = 12, BOTTOM = 20;
const stripes = pictures.periods.length;
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

// Sizes the canvas for the screen, and maps stripes and heights from 0 to 1 to its pixels.
function frameOf(canvas) {
  const width = canvas.clientWidth - LEFT - RIGHT, height = canvas.clientHeight - TOP - BOTTOM;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height, x: (stripe) => LEFT + (width * stripe) / stripes, y: (at) => TOP + height * (1 - at) };
}

function drawAxes({ pen, x, y, width, height }, ticks, alarms) {
  pen.fillStyle = colour("--line");
  pictures.rows.forEach((rows, stripe) => rows || pen.fillRect(x(stripe), TOP, width / stripes, height));
  pen.fillStyle = colour("--quiet");
  pen.fillRect(LEFT, y(0), width, 1);
  pen.textAlign = "right";
  for (const [at, text] of ticks) pen.fillText(text, LEFT - 5, y(at), LEFT - 6);
  pen.textAlign = "center";
  let taken = 0;
  for (const [at, text] of pictures.ticks) {
    const half = pen.measureText(text).width / 2, middle = Math.min(x(at), LEFT + width + RIGHT - half);
    if (middle - half < taken) continue;
    taken = middle + half + 6;
    pen.fillRect(x(at), y(0), 1, 4);
    pen.fillText(text, middle, y(0) + 12);
  }
  pen.fillStyle = colour("--alarm");
  for (const [stripe] of alarms) pen.fill(new Path2D(`M${x(stripe + 0.5)},${TOP - 2}l-4,-8h8Z`));
}

function drawRows(canvas) {
  const frame = frameOf(canvas), { pen, x, y, width } = frame, most = Math.max(...pictures.rows, 1);
  const alarmed = new Set(pictures.rowAlarms.map(([stripe]) => stripe));
  pictures.rows.forEach((rows, stripe) => {
    pen.fillStyle = colour(alarmed.has(stripe) ? "--alarm" : "--bar");
    pen.fillRect(x(stripe), y(rows / most), width / stripes, y(0) - y(rows / most));
  });
  drawAxes(frame, [[0, "0"], [1, most.toLocaleString("en")]], pictures.rowAlarms);
}

// One pixel for each cell, in the bars' colour, as opaque as its ink.
function inkImage(grid) {
  const image = Object.assign(document.createElement("canvas"), { width: stripes, height: grid.height });
  const pen = image.getContext("2d"), ink = atob(grid.ink);
  pen.fillStyle = colour("--deep");
  pen.fillRect(0, 0, stripes, grid.height);
  const pixels = pen.getImageData(0, 0, stripes, grid.height);
  for (let i = 0; i < ink.length; i++) pixels.data[4 * i + 3] = ink.charCodeAt(i);
  pen.putImageData(pixels, 0, 0);
  return image;
}

function drawGrid(canvas, grid) {
  const frame = frameOf(canvas), { pen, x, y, width, height } = frame, up = (row) => y(row / grid.height);
  pen.imageSmoothingEnabled = stripes > width * devicePixelRatio;  // so that no stripe is dropped
  pen.drawImage(inkImage(grid), LEFT, TOP, width, height);
  pen.fillStyle = colour("--line");
  for (const row of grid.rules) pen.fillRect(LEFT, up(row), width, 1);
  drawAxes(frame, grid.ticks, grid.alarms);
  pen.strokeStyle = colour("--alarm");
  for (const [stripe, low, high] of grid.boxes) pen.strokeRect(x(stripe) - 1.5, up(high + 1), width / stripes + 3, up(low) - up(high + 1));
}

function explain(canvas, alarms) {
  canvas.onpointerleave = () => { tooltip.hidden = true; };
  canvas.onpointermove = canvas.onpointerdown = (event) => {
    const perPixel = stripes / (canvas.clientWidth - LEFT - RIGHT), at = (event.offsetX - LEFT) * perPixel;
    const stripe = Math.floor(at);
    if (stripe < 0 || stripe >= stripes) return showTooltip(event, []);
    const from = pictures.periodsPerStripe > 1 ? `${pictures.periodsPerStripe} periods from ` : "";
    const near = alarms.filter(([other]) => Math.abs(other + 0.5 - at) <= Math.max(0.5, 4 * perPixel));
    showTooltip(event, [`${from}${pictures.periods[stripe]}: ${pictures.rows[stripe].toLocaleString("en")} rows`, ...near.slice(0, 6).map(([, text]) => text)]);
  };
}

// A picture is drawn when it comes into view, and again when its width or the theme changes.
document.querySelectorAll(".over-time").forEach((canvas, place) => {
  const grid = pictures.columns[place - 1];
  let seen = false;
  const draw = () => seen && stripes && canvas.clientWidth && (grid ? drawGrid(canvas, grid) : drawRows(canvas));
  new IntersectionObserver(([{ isIntersecting }]) => { seen = isIntersecting; draw(); }, { rootMargin: "600px" }).observe(canvas);
  new ResizeObserver(draw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  explain(canvas, grid ? grid.alarms : pictures.rowAlarms);
  if (grid && grid.scale !== "linear") canvas.previousElementSibling.lastElementChild.append(` · ${grid.scale} scale`);
});

const unfold = () => document.getElementById("alarms")?.classList.remove("folded");
document.getElementById("unfold")?.addEventListener("click", unfold);
document.getElementById("search").addEventListener("input", unfold);
