// The page. Whatever a recording or a user wrote reaches it through textContent alone.

const byId = (id) => document.getElementById(id);
const [run, pictures, samples] = ["run", "picture", "sample"].map((name) => JSON.parse(byId(`${name}-data`).text));
const LONGEST_PAUSE_MS = 400;
const CALIBRATION_CHARTS = ["disparity", "vertical", "roll", "scale", "sides"];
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

function sampleLines(valueOf, colour = PAPER) {
  const points = samples.map((sample) => [timeOf(...sample), ...valueOf(sample)]).filter(([, value]) => value !== null);
  return (run.unrelated ? points.map((point) => [point]) : [points])
    .filter((points) => points.length)
    .map((points) => ({ colour, points }));
}

function freeLines() {
  const lineOf = (part, colour) => sampleLines((sample) => [sample[6][part]], colour);
  const dots = samples
    .filter((sample) => sample[6][2])
    .map((sample) => ({ colour: ALERT, points: [[timeOf(...sample), sample[6][0]]] }));
  return [...lineOf(1, MUTED), ...lineOf(0, run.freeColour), ...dots];
}

class Replay {
  constructor() {
    const [start, last] = [samples[0], samples.at(-1)].map((sample) => timeOf(...sample));
    const units = run.unrelated ? { unit: "", leastStep: 1 } : { unit: " s", leastStep: 0 };
    const axis = { start, end: last > start ? last : start + 1, ...units };
    this.charts = [
      new Chart(byId("free"), freeLines(), axis, [0, 10]),
      new Chart(byId("ranges"), trackLines(1), axis, [0, 10]),
      new Chart(byId("speeds"), trackLines(2), axis, [-1, 1]),
      new Chart(byId("disparity"), offsetLines(2), axis, [-0.2, 0.2]),
      new Chart(byId("vertical"), offsetLines(3), axis, [-0.2, 0.2]),
      new Chart(byId("roll"), misalignmentLines(0), axis, [-0.05, 0.05]),
      new Chart(byId("scale"), misalignmentLines(1), axis, [-0.1, 0.1]),
      new Chart(byId("sides"), misalignmentLines(2), axis, [-0.2, 0.2]),
    ];
    Object.assign(this, { index: 0, followedId: null, timer: null });
    byId("slider").max = pictures.length - 1;
    byId("slider").oninput = ({ target }) => this.show(target.valueAsNumber);
    byId("play").onclick = () => (this.timer === null ? this.play() : this.pause());
    this.charts.forEach((chart) => (chart.canvas.onclick = (event) => this.seek(chart.timeAt(event.offsetX))));
    new ResizeObserver(() => this.show(this.index)).observe(byId("plan"));
    this.show(0);
  }

  show(index) {
    const picture = pictures[index];
    this.index = byId("slider").value = index;
    byId("picture").src = `data:image/jpeg;base64,${picture.jpeg}`;
    Object.assign(byId("fault"), { textContent: picture.fault, hidden: !picture.fault });
    byId("clock").textContent = `frame ${picture.frame}` + (run.unrelated ? "" : ` · ${picture.time.toFixed(1)} s`);
    CALIBRATION_CHARTS.forEach((name, place) => (byId(`${name}-status`).textContent = picture.calibration[place]));
    byId("free-status").textContent = picture.status;
    byId("objects").replaceChildren(...picture.objects.map((object) => this.row(object)));
    drawPlan(byId("plan"), picture, colourOf, run, this.followedId);
    this.charts.forEach((chart) => chart.draw(timeOf(picture.frame, picture.time), this.followedId));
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
  new Replay();
}
