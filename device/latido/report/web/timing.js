// Histograms of each beat's interval and of how early it came. Their bars choose beats.

const RECENT_BEATS = 8;
const HISTOGRAMS = {
  rr: { low: 200, bin: 20, bins: 100, tick: 10 },
  prematurity: { low: 30, bin: 2, bins: 70, tick: 10 },
};
const NO_BIN = 255;
const timing = { label: null, name: null, bins: null, of: null };

// Each beat's bar in each histogram. The end bars also hold all that lies beyond them.
function sortIntoBins() {
  const { times } = shown.table;
  const [rr, prematurity] = [0, 0].map(() => new Uint8Array(times.length).fill(NO_BIN));
  const binOf = (value, { low, bin, bins }) => clamp(Math.floor((value - low) / bin), 0, bins - 1);
  const recent = new Float64Array(RECENT_BEATS);
  let [previous, blindAt, count, sum] = [null, 0, 0, 0];
  for (let i = 0; i < times.length; i++) {
    if (shown.codes[i] === REJECTED) continue;
    const [from, seconds] = [previous, times[i] - previous];
    previous = times[i];
    if (from === null) continue;
    while (shown.blind[blindAt]?.end <= from + EDGE_S) blindAt++;
    if (shown.blind[blindAt]?.start < times[i] - EDGE_S) continue;
    rr[i] = binOf(1000 * seconds + 1e-6, HISTOGRAMS.rr);
    const mean = sum / Math.min(count, RECENT_BEATS);
    if (count) prematurity[i] = binOf((100 * seconds) / mean, HISTOGRAMS.prematurity);
    sum += seconds - recent[count % RECENT_BEATS];
    recent[count++ % RECENT_BEATS] = seconds;
  }
  Object.assign(timing, { of: shown, rr, prematurity });
}

const isCounted = (i) => !timing.label || shown.codes[i] === codeOf(timing.label);

// Heights go by the root of the count, so that a few odd beats show beside thousands.
function paintHistogram(name) {
  const canvas = byId(name);
  const { clientWidth: width, clientHeight: height } = canvas;
  const { low, bin, bins, tick } = HISTOGRAMS[name];
  const counts = Array.from({ length: bins }, () => new Uint32Array(256));
  timing[name].forEach((at, i) => at !== NO_BIN && isCounted(i) && counts[at][shown.codes[i]]++);
  const totals = counts.map((byCode) => byCode.reduce((a, b) => a + b));
  const [barPx, floor, most] = [width / bins, height - 16, Math.max(...totals)];
  fitCanvas(canvas, width, height);
  const brush = canvas.getContext("2d");
  if (timing.name === name) {
    const [first, last] = timing.bins;
    brush.fillStyle = `${colour("accent")}2e`;
    brush.fillRect(first * barPx, 0, (last + 1 - first) * barPx, floor);
  }
  counts.forEach((byCode, at) => {
    let y = floor;
    const tall = Math.max(3, (floor - 16) * Math.sqrt(totals[at] / most));
    for (const label of CARD_ORDER) {
      if (!byCode[codeOf(label)]) continue;
      const part = Math.max(2, (tall * byCode[codeOf(label)]) / totals[at]);
      brush.fillStyle = colour(labelTone(label));
      brush.fillRect(at * barPx + 0.5, (y -= part), barPx - 1, part);
    }
  });
  Object.assign(brush, { fillStyle: colour("muted"), font: "10px system-ui, sans-serif" });
  brush.fillRect(0, floor, width, 1);
  brush.fillText(say("viewer.timing.tallest", { count: numberText(most) }), 4, 11);
  brush.textAlign = "center";
  for (let at = 1; at < bins; at++) {
    if ((low / bin + at) % tick) continue;
    brush.fillRect(at * barPx, floor, 1, 4);
    brush.fillText(low + at * bin, at * barPx, height - 2);
  }
}

function chooseBins(name, one, other) {
  const bins = [one, other].map((at) => clamp(Math.floor(at), 0, HISTOGRAMS[name].bins - 1));
  Object.assign(timing, { name, bins: bins.sort((a, b) => a - b) });
  showTiming();
}

function setUpTiming() {
  for (const [name, { low, bin, bins }] of Object.entries(HISTOGRAMS)) {
    const canvas = byId(name);
    const binAt = (event) => (event.offsetX / canvas.clientWidth) * bins;
    canvas.onpointerdown = (down) => {
      const from = binAt(down);
      canvas.setPointerCapture(down.pointerId);
      canvas.onpointermove = (move) => chooseBins(name, from, binAt(move));
      chooseBins(name, from, from);
    };
    canvas.onlostpointercapture = () => (canvas.onpointermove = null);
    const [from, to] = [byId(`${name}-from`), byId(`${name}-to`)];
    const typed = (field, blank) => (field.value === "" ? blank : (field.value - low) / bin);
    from.onchange = to.onchange = () =>
      chooseBins(name, typed(from, 0), Math.ceil(typed(to, bins)) - 1);
    from.step = to.step = bin;
    new ResizeObserver(() => currentTab === "timing" && showTiming()).observe(canvas);
  }
}

function showTiming() {
  if (timing.of !== shown) sortIntoBins();
  const choose = (label) => {
    timing.label = label;
    showTiming();
  };
  const { name, bins } = timing;
  refill(byId("timing-tools"), [classChips(shown.counts, timing.label, choose)]);
  for (const [each, { low, bin }] of Object.entries(HISTOGRAMS)) {
    paintHistogram(each);
    byId(`${each}-from`).value = each === name ? low + bins[0] * bin : "";
    byId(`${each}-to`).value = each === name ? low + (bins[1] + 1) * bin : "";
  }
  const within = (i) => timing[name][i] >= bins[0] && timing[name][i] <= bins[1] && isCounted(i);
  fillTray(name ? indicesWhere(within) : [], "interval", () => (timing.name = null));
}
