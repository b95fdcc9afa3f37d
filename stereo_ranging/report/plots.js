"use strict";
// Charts against time, and the view from above, on canvases.

const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const [GRID, MUTED, PAPER, ALERT] = ["--grid", "--muted", "--paper", "--alert"].map(cssColour);
const CHART_MARGIN = { left: 46, right: 14, top: 8, bottom: 22 };
const RINGS_M = [10, 25, 50, 100, 200, 300, 500, 1000];
const DIMMED = 0.18;
const LANE = { height: 30, bar: 10, leastWidth: 3 };

function clearedContext(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

function trace(pen, points) {
  pen.beginPath();
  points.forEach(([x, y]) => pen.lineTo(x, y));
}

function stroke(pen, points, colour, width = 1) {
  // A lone point shows as a dot.
  const isDot = points.length === 1;
  trace(pen, isDot ? [points[0], [points[0][0] + 0.1, points[0][1]]] : points);
  Object.assign(pen, { strokeStyle: colour, lineWidth: isDot ? 2 * width : width });
  pen.stroke();
}

function write(pen, words, x, y, colour, textAlign) {
  Object.assign(pen, { fillStyle: colour, textAlign });
  pen.fillText(words, x, y);
}

function ticks(low, high, leastStep = 0) {
  const rough = Math.max((high - low) / 6, leastStep);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(9)));
}

// The least span that holds `least` and the lines' values, but for `outlierShare` of them at each end.
function spanOf(lines, least, outlierShare = 0) {
  const values = Float64Array.from(lines.flatMap(({ points }) => points.map(([, value]) => value))).sort();
  const skipped = Math.floor(outlierShare * values.length);
  const ends = [...least, values.at(skipped) ?? least[0], values.at(-1 - skipped) ?? least[0]];
  return [Math.min(...ends), Math.max(...ends)];
}

class Timeline {
  constructor(canvas, axis) {
    Object.assign(this, { canvas, axis });
  }

  timeAt(column) {
    const { left, right } = CHART_MARGIN;
    const { start, end } = this.axis;
    return start + ((column - left) / (this.canvas.clientWidth - left - right)) * (end - start);
  }

  // `focus` is {ids, chosenId}: the tracks to bring out, and the one that the user chose, if any.
  draw(now, focus) {
    const { pen, width, height } = clearedContext(this.canvas);
    const { left, right, top, bottom } = CHART_MARGIN;
    const { start, end, unit, leastStep } = this.axis;
    const x = (time) => left + ((time - start) / (end - start)) * (width - left - right);
    for (const time of ticks(start, end, leastStep)) {
      write(pen, time + unit, x(time), height - 8, MUTED, "center");
    }
    stroke(pen, [[x(now), top], [x(now), height - bottom]], MUTED);
    this.plot(pen, x, { left, right: width - right, top, bottom: height - bottom }, focus);
  }
}

class Lanes extends Timeline {
  // Each lane is {title, colour, spells: [[start, end], ...]}.
  constructor(canvas, lanes, axis) {
    super(canvas, axis);
    this.lanes = lanes;
    canvas.style.height = `${lanes.length * LANE.height + CHART_MARGIN.top + CHART_MARGIN.bottom}px`;
  }

  plot(pen, x, { left, right, top }) {
    this.lanes.forEach(({ title, colour, spells }, place) => {
      const barTop = top + (place + 1) * LANE.height - LANE.bar - 3;
      pen.fillStyle = GRID;
      pen.fillRect(left, barTop, right - left, LANE.bar);
      write(pen, title, left, barTop - 8, colour, "left");
      for (const [start, end] of spells) {
        const [first, last] = [x(start), x(end)].map(Math.round);
        pen.fillRect(first, barTop, Math.max(last - first, LANE.leastWidth), LANE.bar);
      }
    });
  }
}

// A scale gives the values to mark, and how to space them.
const EVEN = (low, high) => ({ low, high, marks: ticks(low, high), warp: (value) => value });
// Near distances get more room, as in the view from above.
const BY_ROOT = (_, high) => ({
  low: 0,
  high,
  marks: [0, ...RINGS_M.filter((ring) => ring <= high)],
  warp: (value) => Math.sqrt(Math.max(value, 0)),
});

class Chart extends Timeline {
  // Each line is {colour, points: [[time, value, spread?], ...]}. The values shown span at least `least`.
  constructor(canvas, lines, axis, least, scale = EVEN) {
    super(canvas, axis);
    Object.assign(this, { lines, least, scale, span: spanOf(lines, least) });
  }

  // Draws the grid, clips to it, and returns the row of a value.
  grid(pen, { left, right, top, bottom }, span) {
    const { low, high, marks, warp } = this.scale(...span);
    const y = (value) => top + (0.05 + (0.9 * (warp(high) - warp(value))) / (warp(high) - warp(low))) * (bottom - top);
    for (const value of marks) {
      stroke(pen, [[left, y(value)], [right, y(value)]], GRID);
      write(pen, value, left - 8, y(value), MUTED, "right");
    }
    pen.beginPath();
    pen.rect(0, top, this.canvas.clientWidth, bottom - top);
    pen.clip();
    return y;
  }

  plot(pen, x, area) {
    const y = this.grid(pen, area, this.span);
    for (const { colour, points } of this.lines) {
      if (points[0].length > 2) {
        const edge = (side) => points.map(([time, value, spread]) => [x(time), y(value + side * spread)]);
        trace(pen, [...edge(1), ...edge(-1).reverse()]);
        Object.assign(pen, { fillStyle: colour, globalAlpha: DIMMED });
        pen.fill();
      }
      pen.globalAlpha = 1;
      stroke(pen, points.map(([time, value]) => [x(time), y(value)]), colour, 2);
    }
  }
}

// Its lines also have an id. A few are in colour and named, and the rest lie behind them in grey.
class TrackChart extends Chart {
  constructor(...parts) {
    super(...parts);
    // A few wild values of far tracks must not flatten all the others.
    this.span = spanOf(this.lines, this.least, 0.02);
  }

  plot(pen, x, area, { ids, chosenId }) {
    const chosen = this.lines.filter(({ id }) => id !== null && id === chosenId);
    const y = this.grid(pen, area, chosen.length ? spanOf(chosen, this.least) : this.span);
    const placed = ({ points }) => points.map(([time, value]) => [x(time), y(value)]);
    const hasTracks = this.lines.some(({ id }) => id !== null);
    pen.globalAlpha = hasTracks ? 1.5 * DIMMED : 1;
    this.lines.forEach((line) => stroke(pen, placed(line), MUTED, hasTracks ? 1 : 2));
    pen.globalAlpha = 1;
    const inFocus = this.lines.filter(({ id }) => ids.includes(id));
    inFocus.forEach((line) => stroke(pen, placed(line), line.colour, 2));
    const lastLines = new Map(inFocus.map((line) => [line.id, line]));
    nameEnds(pen, [...lastLines.values()].map((line) => ({ ...line, end: placed(line).at(-1) })), area);
  }
}

// Colours repeat, so each line gets its id at its end. An id that would hide another moves to the left.
function nameEnds(pen, lines, { right, top, bottom }) {
  const [taken, height] = [[], 16];
  const width = 8 + Math.max(0, ...lines.map(({ id }) => pen.measureText(id).width));
  for (const { id, colour, end } of lines) {
    let x = Math.min(end[0] + width / 2, right);
    const y = Math.min(Math.max(end[1], top + height / 2), bottom - height / 2);
    while (taken.some((other) => Math.abs(other.x - x) <= width && Math.abs(other.y - y) < height)) x -= 4;
    taken.push({ x, y });
    pen.fillStyle = colour;
    pen.fillRect(x - width / 2, y - height / 2, width, height);
    write(pen, id, x, y, "#000", "center");
  }
}

function drawPlan(canvas, { objects, radar, reach, path, free }, colourOf, { pathColour, freeColour }, followedId) {
  const { pen, width, height } = clearedContext(canvas);
  const widest = Math.max(0, ...objects.map(({ left, width }) => Math.abs(left) + width));
  const halfWidth = [12, 24].find((half) => half >= widest) ?? 48;
  const perMetre = width / 2 / halfWidth;
  const front = height - 44;
  const x = (left) => width / 2 - left * perMetre;
  const y = (ahead) => front - (front - 28) * Math.sqrt(Math.max(ahead, 0) / reach);
  for (const ring of RINGS_M.filter((ring) => ring <= reach)) {
    stroke(pen, [[0, y(ring)], [width, y(ring)]], GRID);
    write(pen, `${ring} m`, 8, y(ring) - 9, MUTED, "left");
  }
  write(pen, `${2 * halfWidth} m across`, width - 8, height - 14, MUTED, "right");
  write(pen, "• radar", 8, height - 14, MUTED, "left");
  stroke(pen, [[x(0), 0], [x(0), front]], GRID);
  const onPlan = (edge) => edge.map(([ahead, left]) => [x(left), y(ahead)]);
  path.forEach((edge) => stroke(pen, onPlan(edge), pathColour));
  stroke(pen, onPlan(free), freeColour, 2.5);
  pen.fillStyle = PAPER;
  pen.fillRect(x(0.7), front, 1.4 * perMetre, 2.1 * perMetre);
  radar.filter(([ahead]) => ahead > 0).forEach(([ahead, left]) => stroke(pen, [[x(left), y(ahead)]], MUTED, 1.5));
  for (const { id, ahead, left, sigma, length, width, heading, lead, coasting } of objects) {
    // A symbol: to scale, a far car would be wider than it is long.
    const [across, along] = [width, Math.sqrt(length * width)].map((side) => Math.max(0.72 * side * perMetre, 7));
    const [cos, sin] = [Math.cos(heading), Math.sin(heading)].map(Math.abs);
    const [wide, tall] = [across * cos + along * sin, along * cos + across * sin];
    pen.globalAlpha = followedId === null || id === followedId ? 1 : 2 * DIMMED;
    stroke(pen, [[x(left), y(ahead - 2 * sigma)], [x(left), y(ahead + 2 * sigma)]], colourOf(id), 2);
    write(pen, lead ? `${id} lead` : (id ?? ""), x(left) + wide / 2 + 4, y(ahead) - tall / 2, colourOf(id), "left");
    pen.save();
    pen.translate(x(left), y(ahead) - tall / 2);
    pen.rotate(-heading);
    pen[coasting ? "strokeRect" : "fillRect"](-across / 2, -along / 2, across, along);
    pen.restore();
  }
}
