"use strict";
// Charts against time, and the view from above, on canvases.

const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const [GRID, MUTED, PAPER, ALERT] = ["--grid", "--muted", "--paper", "--alert"].map(cssColour);
const CHART_MARGIN = { left: 46, right: 14, top: 8, bottom: 22 };
const RINGS_M = [10, 25, 50, 100, 200, 300, 500, 1000];
const DIMMED = 0.18;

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

class Chart {
  // Each line is {id, colour, points: [[time, value, spread?], ...]}. The values shown span at least `least`.
  constructor(canvas, lines, axis, least) {
    Object.assign(this, { canvas, lines, axis });
    let [low, high] = least;
    for (const [, value] of lines.flatMap((line) => line.points)) {
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    this.low = low - 0.05 * (high - low);
    this.high = high + 0.05 * (high - low);
  }

  timeAt(column) {
    const { left, right } = CHART_MARGIN;
    const { start, end } = this.axis;
    return start + ((column - left) / (this.canvas.clientWidth - left - right)) * (end - start);
  }

  draw(now, followedId) {
    const { pen, width, height } = clearedContext(this.canvas);
    const { left, right, top, bottom } = CHART_MARGIN;
    const { start, end, unit, leastStep } = this.axis;
    const x = (time) => left + ((time - start) / (end - start)) * (width - left - right);
    const y = (value) => top + ((this.high - value) / (this.high - this.low)) * (height - top - bottom);
    for (const value of ticks(this.low, this.high)) {
      stroke(pen, [[left, y(value)], [width - right, y(value)]], GRID);
      write(pen, value, left - 8, y(value), MUTED, "right");
    }
    for (const time of ticks(start, end, leastStep)) {
      write(pen, time + unit, x(time), height - 8, MUTED, "center");
    }
    pen.beginPath();
    pen.rect(0, top, width, height - top - bottom);
    pen.clip();
    for (const { id, colour, points } of this.lines) {
      if (points[0].length > 2) {
        const edge = (side) => points.map(([time, value, spread]) => [x(time), y(value + side * spread)]);
        trace(pen, [...edge(1), ...edge(-1).reverse()]);
        Object.assign(pen, { fillStyle: colour, globalAlpha: DIMMED });
        pen.fill();
      }
      pen.globalAlpha = followedId === null || id === undefined || id === followedId ? 1 : DIMMED;
      stroke(pen, points.map(([time, value]) => [x(time), y(value)]), colour, 2);
    }
    pen.globalAlpha = 1;
    stroke(pen, [[x(now), top], [x(now), height - bottom]], PAPER);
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
