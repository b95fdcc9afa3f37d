// The page. Whatever a recording or a user wrote reaches it through textContent alone.

const byId = (id) => document.getElementById(id);
const [run, pictures, samples] = ["run", "picture", "sample"].map((name) => JSON.parse(byId(`${name}-data`).text));
const LONGEST_PAUSE_MS = 400;
const TRACKS_IN_FOCUS = 4;
const LONGEST_COLLISION_S = 10;
const CALIBRATION_CHARTS = ["disparity", "vertical", "roll", "scale", "sides", "gap"];
const hasObjects = samples.some(([, , , , objects]) => objects.length);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const shown = (value, digits) => (value === null ? "" : value.toFixed(digits));
const timeOf = (frame, seconds) => (run.unrelated ? frame : seconds);

const labelColours = new Map(run.labelColours);
const labels = new Map(pictures.flatMap(({ objects }) => objects.map(({ id, label }) => [id, label])));
const trackColour = (id) => labelColours.get(labels.get(id)) ?? run.trackColours[id % run.trackColours.length];
const colourOf = (id) => (id === null ? MUTED : trackColour(id));

function append(parent, tag, text) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

// One line for each unbroken stretch of a track, and a dot for each object that has none.
function trackLines(column) {
  const lines = [];
  let open = new Map();
  for (const [frame, seconds, , , objects] of samples) {
    const continued = new Map();
    for (const track of objects.filter((track) => track[column] !== null)) {
      const [id] = track;
      const line = open.get(id) ?? { id, colour: colourOf(id), points: [] };
      if (!open.has(id)) lines.push(line);
      line.points.push([timeOf(frame, seconds), track[column]]);
      if (id !== null && !run.unrelated) continued.set(id, line);
    }
    open = continued;
  }
  return lines;
}

const offsetLines = (column) => sampleLines((sample) => [sample[column][0], 2 * sample[column][1]]);
const misalignmentLines = (term) => sampleLines((sample) => [sample[5][term]]);

// A line breaks where its value is unknown, and where `keyOf` changes.
function sampleLines(valueOf, colour = PAPER, keyOf = () => 0) {
  const lines = [];
  let openKey;
  for (const sample of samples) {
    const values = valueOf(sample);
    const key = values[0] === null ? undefined : keyOf(sample);
    if (key !== undefined) {
      if (key !== openKey || run.unrelated) lines.push({ colour, points: [] });
      lines.at(-1).points.push([timeOf(...sample), ...values]);
    }
    openKey = key;
  }
  return lines;
}

const leadOf = (sample) => {
  const [free, needed, id, gap, collision] = sample[6];
  return { free, needed, id, gap, collision: collision < LONGEST_COLLISION_S ? collision : null };
};
const freeLines = (name, colour) => sampleLines((sample) => [leadOf(sample)[name]], colour);
const leadLines = (name) => sampleLines((sample) => [leadOf(sample)[name]], PAPER, (sample) => leadOf(sample).id);
const gapLines = () => [...freeLines("needed", MUTED), ...freeLines("free", run.freeColour), ...leadLines("gap")];

function statusLanes() {
  const colours = { clear: run.freeColour, following: run.pathColour, untrusted: ALERT };
  const startOf = (slot) => timeOf(...(samples[slot] ?? samples.at(-1)));
  return run.lanes.map(({ status, cause, frames, slots }) => ({
    title: `${status}${cause && `: ${cause}`} · ${counted(frames, "frame")}`,
    colour: colours[status],
    spells: slots.map((slot) => [startOf(slot), startOf(slot + 1)]),
  }));
}

const tracksOf = ({ objects }) => objects.filter(({ id }) => id !== null);

// The chosen track, or else the lead and the nearest ones.
function focusOf(picture, chosenId) {
  const leadFirst = tracksOf(picture).sort((one, other) => other.lead - one.lead);
  return { chosenId, ids: chosenId === null ? leadFirst.slice(0, TRACKS_IN_FOCUS).map(({ id }) => id) : [chosenId] };
}

class Replay {
  constructor() {
    const [start, last] = [samples[0], samples.at(-1)].map((sample) => timeOf(...sample));
    const units = run.unrelated ? { unit: "", leastStep: 1 } : { unit: " s", leastStep: 0 };
    const axis = { start, end: last > start ? last : start + 1, ...units };
    this.charts = [
      new Lanes(byId("statuses"), statusLanes(), axis),
      new Chart(byId("free"), gapLines(), axis, [0, 10], BY_ROOT),
      new Chart(byId("collision"), leadLines("collision"), axis, [0, LONGEST_COLLISION_S]),
      new TrackChart(byId("ranges"), trackLines(1), axis, [0, 10], BY_ROOT),
      new TrackChart(byId("speeds"), trackLines(2), axis, [-1, 1]),
      new Chart(byId("disparity"), offsetLines(2), axis, [-0.2, 0.2]),
      new Chart(byId("vertical"), offsetLines(3), axis, [-0.2, 0.2]),
      new Chart(byId("roll"), misalignmentLines(0), axis, [-0.05, 0.05]),
      new Chart(byId("scale"), misalignmentLines(1), axis, [-0.1, 0.1]),
      new Chart(byId("sides"), misalignmentLines(2), axis, [-0.2, 0.2]),
      new Chart(byId("gap"), misalignmentLines(3), axis, [-2, 2]),
    ];
    Object.assign(this, { index: 0, followedId: null, timer: null });
    byId("slider").max = pictures.length - 1;
    byId("slider").oninput = ({ target }) => this.show(target.valueAsNumber);
    byId("play").onclick = () => (this.timer === null ? this.play() : this.pause());
    this.charts.forEach((chart) => (chart.canvas.onclick = (event) => this.seek(chart.timeAt(event.offsetX))));
    new ResizeObserver(() => this.show(this.index)).observe(byId("plan"));
    // The middle one, since the first tracks have no speeds yet.
    const tracked = [...pictures.keys()].filter((index) => tracksOf(pictures[index]).length);
    this.show(tracked[Math.floor(tracked.length / 2)] ?? 0);
  }

  show(index) {
    const picture = pictures[index];
    this.index = byId("slider").value = index;
    byId("picture").src = `data:image/jpeg;base64,${picture.jpeg}`;
    Object.assign(byId("fault"), { textContent: picture.fault, hidden: !picture.fault });
    byId("clock").textContent = `frame ${picture.frame}` + (run.unrelated ? "" : ` · ${picture.time.toFixed(1)} s`);
    CALIBRATION_CHARTS.forEach((name, place) => (byId(`${name}-status`).textContent = picture.calibration[place]));
    byId("lead-status").textContent = picture.status;
    byId("objects").replaceChildren(...picture.objects.map((object) => this.row(object)));
    drawPlan(byId("plan"), picture, colourOf, run, this.followedId);
    const focus = focusOf(picture, this.followedId);
    this.charts.forEach((chart) => chart.draw(timeOf(picture.frame, picture.time), focus));
  }

  row({ id, label, ahead, sigma, left, speed, collision, status }) {
    const row = document.createElement("tr");
    const numbers = [shown(ahead, 1), shown(sigma, 2), shown(left, 1), shown(speed, 1), shown(collision, 1)];
    [id, label, ...numbers, status].forEach((text) => append(row, "td", text));
    row.firstChild.style.color = colourOf(id);
    row.setAttribute("aria-selected", id !== null && id === this.followedId);
    // On the press, since while playing the row is replaced before a click can end.
    row.onpointerdown = () => {
      this.followedId = id === this.followedId ? null : id;
      this.show(this.index);
    };
    return row;
  }

  seek(time) {
    const gaps = pictures.map((picture) => Math.abs(timeOf(picture.frame, picture.time) - time));
    this.show(gaps.indexOf(Math.min(...gaps)));
  }

  play() {
    byId("play").textContent = "Pause";
    this.show((this.index + 1) % pictures.length);
    const [now, next] = pictures.slice(this.index);
    if (!next) return this.pause();
    const gap = run.unrelated ? Infinity : 1000 * (next.time - now.time);
    this.timer = setTimeout(() => this.play(), Math.min(gap, LONGEST_PAUSE_MS));
  }

  pause() {
    clearTimeout(this.timer);
    this.timer = null;
    byId("play").textContent = "Play";
  }
}

function showSummary() {
  const parts = [counted(run.frameCount, run.unrelated ? "unrelated frame" : "frame")];
  if (run.frameCount && !run.unrelated) parts.push(`${run.duration.toFixed(1)} s`);
  if (pictures.length < run.frameCount) parts.push(`${pictures.length} of them pictured`);
  if (run.sampleStride > 1) parts.push(`one in ${run.sampleStride} charted`);
  if (run.frameCount && !hasObjects) parts.push("no objects to chart");
  byId("summary").textContent = parts.join(" · ");
  if (!run.warnings.length) return append(byId("warnings"), "li", "None");
  byId("summary").append(" · ");
  append(byId("summary"), "a", counted(run.warnings.length, "warning")).href = "#warnings-section";
  for (const [text, count] of run.warnings) {
    const item = append(byId("warnings"), "li", text);
    if (count > 1) append(item, "small", counted(count, "time"));
  }
}

showSummary();
if (pictures.length) {
  byId("replay").hidden = false;
  document.querySelectorAll(".of-objects").forEach((part) => (part.hidden = !hasObjects));
  new Replay();
}
