// Lets a chart's readouts be read by mouse, touch and keyboard.
const tooltip = document.getElementById("tooltip");
const NEAR_PIN = 14, NEAR_HINT = 4, MOST_HINTS = 6; // The first two are pixels.
let forgetReading = () => {};

function rowsAndShare(count, total) {
  const share = total === null ? "" : `, ${+((100 * count) / (total || 1)).toPrecision(3)}%`;
  return `${count.toLocaleString("en")} row${count === 1 ? "" : "s"}${share}`;
}

// The tooltip lies on the page above this point of the element, so it scrolls with its chart.
function showTooltip(element, x, y, lines) {
  const box = element.getBoundingClientRect(), page = document.documentElement;
  tooltip.textContent = lines.join("\n");
  tooltip.hidden = false;
  tooltip.style.left = "0";
  tooltip.style.left = `${scrollX + clamp(box.left + x + 12, 4, page.clientWidth - tooltip.offsetWidth - 4)}px`;
  tooltip.style.top = `${scrollY + Math.max(4, box.top + y - tooltip.offsetHeight - 10)}px`;
}

// At another width, as when a phone is turned, the tooltip would lie beside its chart or off the page.
let pageWidth = document.documentElement.clientWidth;
addEventListener("resize", () => {
  if (pageWidth !== document.documentElement.clientWidth) forgetReading();
  pageWidth = document.documentElement.clientWidth;
});

// A spot is { readout, index, at }: one interval of one readout, and a share of the x axis within it.
const middleOf = (readout, index) => (lists[readout.left][index] + lists[readout.right][index]) / 2;
const spotOf = (readout, index) => ({ readout, index, at: middleOf(readout, index) });

function spotIn(readout, at) {
  const index = lists[readout.left].findIndex((left, i) => left <= at && at < lists[readout.right][i]);
  return index < 0 ? null : { readout, index, at };
}

function nearestSpot(readout, at) {
  const distances = lists[readout.left].map((_, i) => Math.abs(middleOf(readout, i) - at));
  return spotOf(readout, distances.indexOf(Math.min(...distances)));
}

// The spot itself, and then what else lies there. A name that they share is said once.
function linesAt(spot, { readouts, hints }) {
  const { readout, index, at } = spot, isOffAxis = at % 1 === 0, lines = [];
  const others = readouts.filter((other) => other !== readout && other.band[0] === readout.band[0] && !(readout.is_on_top && other.title === readout.title));
  const there = others.map((other) => (other.names === readout.names && other.left === readout.left ? spotOf(other, index) : !isOffAxis && spotIn(other, at)));
  const spots = [spot, ...there.filter(Boolean)].sort((a, b) => readouts.indexOf(a.readout) - readouts.indexOf(b.readout));
  const byName = new Map();
  for (const { readout: each, index: i } of spots) {
    const name = lists[each.names][i], line = `${each.title && `${each.title}: `}${rowsAndShare(lists[each.counts][i], each.total)}`;
    byName.set(name, (byName.get(name) ?? new Set()).add(line));
  }
  for (const [name, own] of byName) lines.push(name, ...own);
  return [...lines, ...hintsAt(at, hints).slice(0, MOST_HINTS).map(([, , text]) => text)];
}

const hintsAt = (at, hints) => hints.filter(([left, right]) => left <= at && at <= right);

// What was tapped, clicked or walked to stays until another is chosen, or the chart loses the focus.
function makeReadable(svg, drawing, frame, start) {
  const { readouts, hints } = drawing, shade = add(svg, "rect", { class: "hovered", width: 0 });
  let chosen = null;
  function show(spot) {
    shade.setAttribute("width", 0);
    tooltip.hidden = true;
    if (!spot) return;
    const { readout: { left, right, band: [bottom, top] }, index, at } = spot;
    const area = { x: frame.x(lists[left][index]), width: Math.max(frame.width * (lists[right][index] - lists[left][index]), 2), y: frame.y(top), height: frame.height * (top - bottom) };
    for (const [name, value] of Object.entries(area)) shade.setAttribute(name, value);
    showTooltip(svg, frame.x(at), frame.y(top - bottom > 0.9 ? 0.6 : top), linesAt(spot, drawing));
  }
  function forget() {
    chosen = null;
    show(null);
  }
  function enter() {
    if (forgetReading !== forget) forgetReading();
    forgetReading = forget;
  }
  // An interval may be thinner than a finger, so one with a link takes the pointer from its neighbours.
  function pointed(event) {
    const box = svg.getBoundingClientRect(), at = (event.clientX - box.left - frame.left) / frame.width;
    const height = (frame.base - (event.clientY - box.top)) / frame.height, isAtPins = height > 1 - 6 / frame.height;
    const distance = ([left, right]) => Math.abs((left + right) / 2 - at) * frame.width;
    const [near] = hints.filter((hint) => hint[3] && distance(hint) <= (isAtPins ? NEAR_PIN : NEAR_HINT)).sort((a, b) => distance(a) - distance(b));
    return { at: near ? (near[0] + near[1]) / 2 : at, height: clamp(height, 0, 1), link: isAtPins && near?.[3] };
  }
  function under(event) {
    const { at, height, link } = pointed(event);
    const spots = readouts.filter(({ band }) => band[0] <= height && height <= band[1]).map((each) => spotIn(each, at)).filter(Boolean);
    svg.style.cursor = link ? "pointer" : "";
    return spots.find((spot) => spot.readout.is_on_top) ?? spots[0] ?? null;
  }
  function moved(across, down) {
    const from = chosen ?? (start === undefined ? null : nearestSpot(readouts[0], start));
    if (from && down) {
      const readout = readouts[clamp(readouts.indexOf(from.readout) + down, 0, readouts.length - 1)];
      return readout.left === from.readout.left ? spotOf(readout, from.index) : nearestSpot(readout, from.at);
    }
    const readout = from?.readout ?? readouts[0];
    return spotOf(readout, clamp((from?.index ?? -1) + across, 0, lists[readout.left].length - 1));
  }
  const follow = (link) => link && (location.hash = link);
  svg.onpointermove = (event) => { enter(); show(under(event)); };
  svg.onpointerdown = (event) => { enter(); show((chosen = under(event))); };
  svg.onclick = (event) => follow(pointed(event).link);
  svg.onpointerleave = () => forgetReading === forget && show(chosen);
  svg.onblur = () => forgetReading === forget && forget();
  svg.onkeydown = (event) => {
    const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1], Home: [-Infinity, 0], End: [Infinity, 0] };
    if (event.key === "Escape") forget();
    if (event.key === "Enter" && chosen) follow(hintsAt(chosen.at, hints)[0]?.[3]);
    if (!steps[event.key] || event.altKey || !readouts.length) return;
    event.preventDefault();
    enter();
    show((chosen = moved(...steps[event.key])));
  };
}

