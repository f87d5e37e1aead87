const LEFT = 84, RIGHT = 8, TOP = 12, BOTTOM = 20;
const overTime = JSON.parse(document.getElementById("over-time").textContent);
const stripes = overTime.periods.length;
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

function drawAxes({ pen, x, y, width, height }, ticks, marks) {
  pen.fillStyle = colour("--line");
  overTime.rows.forEach((rows, stripe) => rows || pen.fillRect(x(stripe), TOP, width / stripes, height));
  pen.fillStyle = colour("--quiet");
  pen.fillRect(LEFT, y(0), width, 1);
  pen.textAlign = "right";
  for (const [at, text] of ticks) pen.fillText(text, LEFT - 5, y(at), LEFT - 6);
  pen.textAlign = "center";
  let taken = 0;
  for (const [at, text] of overTime.ticks) {
    const half = pen.measureText(text).width / 2, middle = clamp(x(at), LEFT + half, LEFT + width + RIGHT - half);
    if (middle - half < taken) continue;
    taken = middle + half + 6;
    pen.fillRect(x(at), y(0), 1, 4);
    pen.fillText(text, middle, y(0) + 12);
  }
  const triangle = (stripe) => new Path2D(`M${x(stripe + 0.5)},${TOP - 2}l-4,-8h8Z`);
  [pen.strokeStyle, pen.fillStyle] = [colour("--quiet"), colour("--alarm")];
  for (const [stripe, isAlarm] of marks) if (!isAlarm) pen.stroke(triangle(stripe));
  for (const [stripe, isAlarm] of marks) if (isAlarm) pen.fill(triangle(stripe));
}

function drawRows(frame, marks) {
  const { pen, x, y, width } = frame, most = Math.max(...overTime.rows, 1);
  const alarmed = new Set(marks.filter(([, isAlarm]) => isAlarm).map(([stripe]) => stripe));
  overTime.rows.forEach((rows, stripe) => {
    pen.fillStyle = colour(alarmed.has(stripe) ? "--alarm" : "--bar");
    pen.fillRect(x(stripe), y(rows / most), width / stripes, y(0) - y(rows / most));
  });
  drawAxes(frame, [[0, "0"], [1, most.toLocaleString("en")]], marks);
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

function drawGrid(frame, grid, marks) {
  const { pen, x, y, width, height } = frame, up = (row) => y(row / grid.height);
  pen.imageSmoothingEnabled = stripes > width * devicePixelRatio;  // so that no stripe is dropped
  pen.drawImage(inkImage(grid), LEFT, TOP, width, height);
  pen.fillStyle = colour("--line");
  for (const row of grid.rules) pen.fillRect(LEFT, up(row), width, 1);
  drawAxes(frame, grid.ticks, marks);
  pen.strokeStyle = colour("--alarm");
  for (const [stripe, low, high] of grid.boxes) pen.strokeRect(x(stripe) - 1.5, up(high + 1), width / stripes + 3, up(low) - up(high + 1));
}

// The frame around a period is an element over the canvas, so moving it needs no drawing.
function frameStripe(canvas, look, stripe) {
  const frame = canvas.parentNode.querySelector(`.${look}`) ?? add(canvas.parentNode, "div", { class: `stripe-frame ${look}` });
  frame.hidden = stripe === null;
  frame.style.left = `calc(${LEFT - 3}px + (100% - ${LEFT + RIGHT}px) * ${stripe / stripes})`;
  frame.style.width = `calc(6px + (100% - ${LEFT + RIGHT}px) / ${stripes})`;
}

const markedFinding = () => document.querySelector(".finding:target");

function readPeriods(canvas, marks) {
  const pixels = () => (canvas.clientWidth - LEFT - RIGHT) / stripes;
  makeReadable(canvas, {
    // Stripes may be thinner than a finger, so one that is marked takes the pointer from its neighbours.
    spotAt(x) {
      const at = (x - LEFT) / pixels(), distance = (stripe) => Math.abs(stripe + 0.5 - at) * pixels();
      const near = marks.map(([stripe]) => stripe).filter((stripe) => distance(stripe) <= 4).sort((a, b) => distance(a) - distance(b));
      return near[0] ?? (at >= 0 && at < stripes ? Math.floor(at) : null);
    },
    moved: (stripe, across, down) => stepped(stripe ?? (markedFinding() && +markedFinding().dataset.stripe), across + down, stripes),
    read(stripe) {
      frameStripe(canvas, "read", stripe);
      if (stripe === null) return null;
      const from = overTime.periodsPerStripe > 1 ? `${overTime.periodsPerStripe} periods from ` : "";
      const told = marks.filter(([other]) => other === stripe).map(([, , line]) => line);
      const lines = [`${from}${overTime.periods[stripe]}: ${overTime.rows[stripe].toLocaleString("en")} rows`, ...told.slice(0, 6)];
      return { x: LEFT + (stripe + 0.5) * pixels(), y: canvas.clientHeight / 3, lines };
    },
  });
}

// A picture is drawn when it comes into view, and again when its width or the theme changes.
const canvases = [...document.querySelectorAll(".over-time")];
canvases.forEach((canvas, place) => {
  const grid = overTime.grids[place], marks = overTime.marks[place];
  let seen = false;
  const draw = () => seen && stripes && canvas.clientWidth && (grid ? drawGrid(frameOf(canvas), grid, marks) : drawRows(frameOf(canvas), marks));
  new IntersectionObserver(([{ isIntersecting }]) => { seen = isIntersecting; draw(); }, { rootMargin: "600px" }).observe(canvas);
  new ResizeObserver(draw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  if (stripes) readPeriods(canvas, marks);
  if (grid && grid.scale !== "linear") canvas.closest(".card").querySelector(".heading .quiet").append(` · ${grid.scale} scale`);
});

// The address names the finding that is shown, so a link to it and the Back button both work.
function showFinding() {
  const finding = markedFinding(), template = finding?.querySelector("template");
  forgetReading();
  for (const canvas of canvases) frameStripe(canvas, "marked", finding && +finding.dataset.stripe);
  if (!finding) return;
  const card = finding.closest(".card");
  card.hidden = false;
  if (template) {
    template.replaceWith(template.content);
    finding.querySelectorAll(".histogram").forEach(setUpHistogram);
  }
  card.querySelector("canvas").focus({ preventScroll: true });
  card.scrollIntoView();
}

addEventListener("hashchange", showFinding);
addEventListener("load", showFinding);

const unfold = () => document.getElementById("alarms")?.classList.remove("folded");
document.getElementById("unfold")?.addEventListener("click", unfold);
search.addEventListener("input", unfold);
