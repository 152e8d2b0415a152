// The table of beats. A label is its letter's code, and a rejected beat keeps its row.

const LABELS = [..."NSVPQ"];
const REJECTED = "X".charCodeAt(0);
const EDGE_S = 0.01;
const codeOf = (label) => (label ? label.charCodeAt(0) : REJECTED);
const labelOf = (code) => (code === REJECTED ? null : String.fromCharCode(code));

// The beats as analysed. `rows` is each one's place here, or -1 in a table that adds to them.
const analysed = { episodes: episodesFrom(study.episodes), blocked: study.blocked };

async function unpackBeats() {
  analysed.times = unpackTimes(await inflate(study.times));
  analysed.codes = await inflate(study.labels);
  analysed.rows = new Int32Array(analysed.times.length).map((_, i) => i);
}

// The index of the first time that is not before `t`.
function firstFrom(times, t) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < t) low = middle + 1;
    else high = middle;
  }
  return low;
}

function findBeat(times, t, reach = limits.sameBeat) {
  const after = firstFrom(times, t);
  const index = t - times[after - 1] < (times[after] ?? Infinity) - t ? after - 1 : after;
  return Math.abs(times[index] - t) <= reach ? index : -1;
}

function indicesWithin(times, start, end, ends = true) {
  const edge = ends ? EDGE_S : -EDGE_S;
  return [firstFrom(times, start - edge), firstFrom(times, end + edge)];
}

// The analysed beats, with a row for each inserted one. It starts as a rejected beat.
function tableWith(inserted) {
  const added = [];
  for (const { t } of inserted) {
    const near = (other) => Math.abs(other - t) <= limits.nearestBeat;
    const fresh = findBeat(analysed.times, t, limits.nearestBeat) < 0 && !added.some(near);
    if (fresh && t >= study.start && t <= study.end) added.push(t);
  }
  added.sort((a, b) => a - b);
  const widened = (column, value) => {
    const wide = new column.constructor(column.length + added.length);
    let from = 0;
    added.forEach((t, count) => {
      const to = firstFrom(analysed.times, t);
      wide.set(column.subarray(from, to), from + count);
      wide[to + count] = value ?? t;
      from = to;
    });
    wide.set(column.subarray(from), from + added.length);
    return wide;
  };
  const { times, codes, rows } = analysed;
  return { times: widened(times), codes: widened(codes, REJECTED), rows: widened(rows, -1) };
}

function beatAt(index) {
  const { times, codes, rows } = shown.table;
  const [label, was] = [labelOf(shown.codes[index]), labelOf(codes[index])];
  return { index, t: times[index], label, was, inserted: rows[index] < 0 };
}

function beatsBetween(from, to) {
  const [first, stop] = indicesWithin(shown.table.times, from, to);
  return Array.from({ length: stop - first }, (_, i) => beatAt(first + i));
}

function indicesWhere(test) {
  const indices = [];
  for (let i = 0; i < shown.codes.length; i++) if (test(i)) indices.push(i);
  return indices;
}

// How many beats have each label, among all or among some.
function countLabels(codes, indices) {
  const counts = new Uint32Array(256);
  if (indices) for (const index of indices) counts[codes[index]]++;
  else for (let i = 0; i < codes.length; i++) counts[codes[i]]++;
  return labelCounts(counts);
}

const labelCounts = (byCode) => new Map([...LABELS, null].map((l) => [l, byCode[codeOf(l)]]));
const countsText = (counts) =>
  joined(...[...counts].map(([label, n]) => n && `${numberText(n)} ${label ?? "✕"}`));

const isReadable = (start, end) => !shown.blind.some((blind) => overlap(blind, { start, end }));
