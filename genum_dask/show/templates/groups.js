// Draws the groups of a column together: as lines, as a row for each, or as a heat map.
const LINE_COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b"];
const ROW_PIXELS = 18, LEAST_HEIGHT = 190, HEATMAP_LABELS = 12;
const GUIDES = {
  lines: [],
  rows: ["each row is scaled to its own peak, and ends with its rows that have a value"],
  heatmap: ["stronger colour is a greater share of the group's rows"],
};

const stepsOf = ({ cuts }, heights, x, y) => `M${x(cuts[0])},${y(0)}${heights.map((height, i) => `V${y(height)}H${x(cuts[i + 1])}`).join("")}V${y(0)}`;

function groupBox(svg, { kind, labels, rows }) {
  const height = Math.max(LEAST_HEIGHT, labels.length * { lines: 0, rows: ROW_PIXELS, heatmap: 1 }[kind]);
  const longest = Math.max(...labels.map((label) => label.length));
  const left = kind === "lines" ? 58 : Math.min(12 + 6.5 * longest, 0.45 * svg.clientWidth);
  const right = kind === "rows" ? 10 + 6.5 * Math.max(...rows).toLocaleString("en").length : 10;
  svg.style.height = `${height + 46}px`;
  return boxOf(left, svg.clientWidth - left - right, height + 8, height);
}

function drawStripe(svg, groups, stripe, box) {
  const { kind, cuts, labels } = groups, heights = groups.heights[stripe], size = box.height / labels.length, base = box.y(1) + (stripe + 1) * size;
  if (kind === "lines") {
    add(svg, "path", { class: "stripe", fill: "none", stroke: LINE_COLOURS[stripe], "stroke-width": 1.5, d: stepsOf(groups, heights, box.x, box.y) });
    return;
  }
  if (kind === "rows") {
    const y = (height) => base - (height ? Math.max(0.9 * size * height, 0.7) : 0);
    add(svg, "path", { class: "stripe bars side-0", d: stepsOf(groups, heights, box.x, y) });
    add(svg, "text", { x: svg.clientWidth - 2, y: base - 3, "text-anchor": "end" }, groups.rows[stripe].toLocaleString("en"));
  } else {
    const cell = (height, i) => ({ x: box.x(cuts[i]), y: base - size, width: box.width * (cuts[i + 1] - cuts[i]), height: size, opacity: 0.08 + 0.92 * Math.sqrt(height) });
    heights.forEach((height, i) => height && add(svg, "rect", { class: "cell", ...cell(height, i) }));
  }
  if (kind === "rows" || stripe % Math.ceil(labels.length / HEATMAP_LABELS) === 0) {
    const label = add(svg, "text", { x: box.left - 6, y: kind === "rows" ? base - 3 : base + 3, "text-anchor": "end" }, labels[stripe]);
    if (label.getComputedTextLength() > box.left - 8) label.setAttribute("textLength", box.left - 8);
  }
}

// Lines lie over each other, so a bin is read in all of them. Otherwise it is read in one stripe.
function readGroups(svg, groups, box) {
  const { kind, labels, ends, names, counts, rows, groupsPerStripe } = groups, size = box.height / labels.length;
  const shade = add(svg, "rect", { class: "hovered", width: 0 });
  const line = (stripe, bin) => `${groupsPerStripe > 1 ? `${groupsPerStripe} groups from ` : ""}${labels[stripe]}: ${rowsAndShare(counts[stripe][bin], rows[stripe])}`;
  makeReadable(svg, {
    spotAt(x, y) {
      const at = (x - box.left) / box.width, bin = names.findIndex((_, i) => ends[i] <= at && at < ends[i + 1]);
      return bin < 0 ? null : { bin, stripe: clamp(Math.floor((y - box.y(1)) / size), 0, labels.length - 1) };
    },
    moved: (spot, across, down) => ({ bin: stepped(spot?.bin, across, names.length), stripe: stepped(spot?.stripe, down, labels.length) }),
    read(spot) {
      shade.setAttribute("width", 0);
      if (!spot) return null;
      const { bin, stripe } = spot, isAll = kind === "lines";
      const area = { x: box.x(ends[bin]), width: Math.max(box.width * (ends[bin + 1] - ends[bin]), 2), y: box.y(1) + (isAll ? 0 : stripe * size), height: isAll ? box.height : size };
      for (const [name, value] of Object.entries(area)) shade.setAttribute(name, value);
      const lines = isAll ? labels.map((_, each) => line(each, bin)) : [line(stripe, bin)];
      return { x: area.x + area.width / 2, y: isAll ? box.y(0.4) : area.y, lines: [names[bin], ...lines] };
    },
  });
}

function setUpGroups(element) {
  const groups = charts[element.dataset.chart], svg = element.querySelector(".chart");
  function draw() {
    if (!svg.clientWidth) return;
    const box = groupBox(svg, groups);
    svg.replaceChildren();
    groups.labels.forEach((_, stripe) => drawStripe(svg, groups, stripe, box));
    drawXAxis(svg, groups, element.dataset.name, box);
    if (groups.kind === "lines") drawYAxis(svg, groups, box);
    readGroups(svg, groups, box);
  }
  for (const [stripe, label] of groups.kind === "lines" ? groups.labels.entries() : []) {
    const words = `${label} (${groups.rows[stripe].toLocaleString("en")} rows)`;
    add(element.querySelector(".keys"), "span", { class: "key", style: `--side: ${LINE_COLOURS[stripe]}` }, words);
  }
  element.querySelector(".note").textContent = [...GUIDES[groups.kind], ...groups.notes].join("; ");
  draw();
  new ResizeObserver(draw).observe(svg);
}

