"use strict";
const pictures = JSON.parse(document.getElementById("pictures").textContent);
const tooltip = document.getElementById("tooltip");
const SIDES = ["before", "after"];

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

// Returns the function that gives a value's place along an axis, from 0 to 1.
function along({ scale, low, high, threshold }) {
  const warp = {
    linear: (x) => x,
    log: Math.log10,
    symlog: (x) => Math.sign(x) * (Math.log10(Math.abs(x) + threshold) - Math.log10(threshold)),
  }[scale];
  return (x) => (warp(Math.min(Math.max(x, low), high)) - warp(low)) / (warp(high) - warp(low));
}

// A hairline counts only as tall as it would be if spread over a width that can be seen.
function densityAxis(fits, place, log) {
  const bars = fits.flatMap((fit) => fit.heights.map((height, i) => ({
    height, seen: place(fit.edges[i + 1]) - place(fit.edges[i]),
  }))).filter((bar) => bar.height > 0 && bar.seen > 0);
  if (!bars.length) return { scale: "linear", low: 0, high: 1, ticks: [] };
  const top = bars.reduce((most, bar) => Math.max(most, bar.height * Math.min(bar.seen / 0.002, 1)), 0);
  if (!log) return { scale: "linear", low: 0, high: top * 1.08, ticks: [top / 2, top] };
  const low = bars.reduce((least, bar) => Math.min(least, bar.height), top) / 3;
  const last = Math.floor(Math.log10(top)), ticks = [];
  const stride = Math.ceil((last - Math.log10(low) + 0.01) / 4) || 1;
  for (let power = last; 10 ** power >= low && ticks.length < 6; power -= Math.max(stride, 1)) {
    ticks.push(10 ** power);
  }
  return { scale: "log", low, high: top * 1.5, ticks };
}

// Draws the bars and stems into a box, and returns what the axes and the hover need.
function drawBins(svg, picture, { logX, logY, back }, box, labelled) {
  const axis = picture.axes[logX ? picture.axes.length - 1 : 0], place = along(axis);
  const fits = picture.series.map(({ levels }) => levels[Math.max(levels.length - 1 - back, 0)]);
  const density = densityAxis(fits, place, logY), rise = along(density);
  const x = (value) => box.left + box.width * place(value);
  const y = (height) => box.base - (height > 0 ? Math.max(box.height * rise(height), 0.7) : 0);
  fits.forEach((fit, series) => {
    const look = `side-${picture.series[series].side}${fits.length > 1 ? " shared" : ""}`;
    const steps = fit.heights.map((height, i) => `V${y(height)}H${x(fit.edges[i + 1])}`).join("");
    add(svg, "path", { class: `bars ${look}`, d: `M${x(fit.edges[0])},${box.base}${steps}V${box.base}Z` });
    for (const stem of fit.stems) {
      const at = x(stem.x) + 3 * series, top = box.base - box.height * stem.height + (labelled ? 15 * series : 0);
      add(svg, "path", { class: `stem ${look}`, d: `M${at},${box.base}V${top}` });
      const flip = place(stem.x) > 0.6;
      const spot = { x: at + (flip ? -6 : 6), y: top + 8, "text-anchor": flip ? "end" : "start" };
      if (labelled) add(svg, "text", { class: "stem-label", ...spot }, stem.label);
    }
  });
  return { axis, density, fits, x, y };
}

function drawAxes(svg, { axis, density, x, y }, box) {
  for (const height of density.ticks) {
    svg.prepend(add(svg, "path", { class: "grid", d: `M${box.left},${y(height)}h${box.width}` }));
    const text = height < 0.001 || height >= 1e4 ? height.toExponential(1).replace(".0e", "e") : +height.toPrecision(2);
    add(svg, "text", { x: box.left - 5, y: y(height) + 4, "text-anchor": "end" }, text);
  }
  add(svg, "path", { class: "rule", d: `M${box.left},${box.base}h${box.width}` });
  let taken = 0;
  for (const [value, text] of axis.ticks) {
    const half = text.length * 3.3, at = Math.min(x(value), box.left + box.width + 8 - half);
    if (at - half < taken) continue;
    taken = at + half + 6;
    add(svg, "path", { class: "rule", d: `M${x(value)},${box.base}v4` });
    add(svg, "text", { x: at, y: box.base + 16, "text-anchor": "middle" }, text);
  }
}

// A stem's bin is too narrow to point at, so a pointer near the stem means that bin.
function binUnder(fit, x, at) {
  const stem = fit.stems.find((candidate) => Math.abs(x(candidate.x) - at) < 4);
  if (stem) return stem.bin;
  return fit.counts.findIndex((_, i) => x(fit.edges[i]) <= at && at < x(fit.edges[i + 1]));
}

function hover(svg, picture, { fits, x }, box) {
  const mark = add(svg, "rect", { class: "hovered", y: box.base - box.height, height: box.height, width: 0 });
  svg.onpointerleave = () => { tooltip.hidden = true; mark.setAttribute("width", 0); };
  svg.onpointermove = svg.onpointerdown = (event) => {
    const at = event.clientX - svg.getBoundingClientRect().left;
    mark.setAttribute("width", 0);
    const lines = fits.flatMap((fit, series) => {
      const i = binUnder(fit, x, at);
      if (i < 0) return [];
      mark.setAttribute("x", x(fit.edges[i]));
      mark.setAttribute("width", Math.max(x(fit.edges[i + 1]) - x(fit.edges[i]), 2));
      const rows = fit.counts[i], share = (100 * rows) / fit.counts.reduce((a, b) => a + b);
      const side = fits.length > 1 ? `${SIDES[picture.series[series].side]}: ` : "";
      const bounds = `[${fit.bounds[i]}, ${fit.bounds[i + 1]}${i + 1 < fit.counts.length ? ")" : "]"}`;
      return `${side}${bounds}\n${rows.toLocaleString("en")} row${rows === 1 ? "" : "s"}, ${+share.toPrecision(3)}%`;
    });
    tooltip.textContent = lines.join("\n");
    tooltip.hidden = !lines.length;
    tooltip.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - tooltip.offsetWidth - 20))}px`;
    tooltip.style.top = `${Math.max(4, event.clientY - tooltip.offsetHeight - 10)}px`;
  };
}

function setUpCard(card, { whole, groups }) {
  const [svg, logX, logY, level, group] = [".chart", ".log-x", ".log-y", ".level", ".group"].map((name) => card.querySelector(name));
  const chosen = () => (group && group.value ? groups[group.value] : whole);
  function draw() {
    const picture = chosen(), note = card.querySelector(".note");
    svg.replaceChildren();
    svg.onpointermove = svg.onpointerdown = null;
    note.textContent = picture ? picture.note : "No values to bin.";
    if (!picture || !svg.clientWidth) return;
    const box = { left: 46, width: svg.clientWidth - 56, base: 198, height: 190 };
    const state = { logX: logX.checked, logY: logY.checked, back: level.max - level.value };
    const drawn = drawBins(svg, picture, state, box, true);
    drawAxes(svg, drawn, box);
    hover(svg, picture, drawn, box);
    const bins = drawn.fits.map((fit) => fit.counts.length).join(" / ");
    card.querySelector("output").textContent = `${bins} bin${bins === "1" ? "" : "s"}`;
  }
  function reset() {
    const picture = chosen() || whole;
    [logX.checked, logY.checked, logX.disabled] = [picture.logX, picture.logY, picture.axes.length < 2];
    level.max = Math.max(...picture.series.map(({ levels }) => levels.length - 1));
    [level.value, level.disabled] = [level.max, level.max === "0"];
  }
  card.addEventListener("input", (event) => { if (event.target === group) reset(); draw(); });
  reset();
  new ResizeObserver(draw).observe(svg);
}

const sparks = document.querySelectorAll(".spark");
document.querySelectorAll(".card").forEach((card, i) => {
  const { whole } = pictures[i];
  if (!whole) return;
  drawBins(sparks[i], whole, { ...whole, back: 0 }, { left: 0, width: 140, base: 26, height: 26 }, false);
  setUpCard(card, pictures[i]);
});

document.getElementById("search").addEventListener("input", ({ target }) => {
  const words = target.value.toLowerCase().split(/\s+/);
  const entries = [...document.querySelectorAll("[data-search]")];
  for (const entry of entries) entry.hidden = !words.every((word) => entry.dataset.search.toLowerCase().includes(word));
  for (const notes of document.querySelectorAll(".notes")) notes.hidden = !notes.querySelector("li:not([hidden])");
  document.getElementById("no-match").hidden = entries.some((entry) => !entry.hidden);
});
