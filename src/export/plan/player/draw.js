// The two layers of the picture: the floor, which is SVG, and a canvas of robots over it.

/** @typedef {CanvasRenderingContext2D} Pen */

const [INK, RED, GREY] = ["#1d242d", "#c4122f", "#aab2bc"];
/** In pixels. */
const LONGEST_SCALE_BAR = 140;
/** The marks on a robot of radius 1. */
const ARROW = new Path2D("M.8 0-.5-.48-.2 0-.5.48Z");
const CROSS = new Path2D("M-.45-.45.45.45M-.45.45.45-.45");
const EXCLAMATION = new Path2D("M0-.65V.2M0 .4V.68");

/** @type {(canvas: HTMLElement) => Pen} */
const penOf = (canvas) => /** @type {Pen} */ (/** @type {HTMLCanvasElement} */ (canvas).getContext("2d"));
const robotLayer = penOf(control("robots"));

function drawLayers() {
  const [width, height] = [stage.clientWidth / view.zoom, stage.clientHeight / view.zoom];
  const box = [view.x - width / 2, view.y - height / 2, width, height].join(" ");
  // Setting it again would have the whole floor drawn again.
  if (control("floor").getAttribute("viewBox") !== box) control("floor").setAttribute("viewBox", box);
  drawScale();
  drawRobots(robotLayer);
}

/** Clears the canvas, and sets it to draw in the scene's units. @param {Pen} pen */
function prepare(pen) {
  const { canvas } = pen;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  pen.resetTransform();
  pen.clearRect(0, 0, width, height);
  const scale = view.zoom * devicePixelRatio;
  pen.setTransform(scale, 0, 0, scale, width / 2 - view.x * scale, height / 2 - view.y * scale);
}

function drawScale() {
  const pixelsPerMetre = view.zoom * setting.unitsPerMetre;
  const longest = LONGEST_SCALE_BAR / pixelsPerMetre;
  const power = 10 ** Math.floor(Math.log10(longest));
  const metres = [5, 2].map((digit) => digit * power).find((length) => length <= longest) ?? power;
  control("bar").style.width = `${metres * pixelsPerMetre}px`;
  control("metres").textContent = `${Number(metres.toPrecision(1))} m`;
}

/** @param {Pen} pen */
function drawRobots(pen) {
  const { chosen } = view;
  prepare(pen);
  Object.assign(pen, { globalAlpha: chosen ? 0.4 : 1, lineJoin: "round" });
  pen.lineWidth = Math.min(1.5 / view.zoom, smallestRadius);
  if (control("paths").checked) for (const robot of robots) drawPath(pen, robot, robot.colour);
  if (control("goals").checked) for (const robot of robots) drawRing(pen, tripOf(robot).target, robot, robot.colour);
  for (const robot of robots) if (isInView(robot, 2 * robot.radius)) drawRobot(pen, robot);
  if (chosen) drawChosen(pen, chosen);
}

/** With its trip, and a red line to each robot that it waits for. @param {Pen} pen @param {Robot} chosen */
function drawChosen(pen, chosen) {
  const blockers = chosen.doing.blockers.map((index) => robots[index]);
  Object.assign(pen, { globalAlpha: 1, lineWidth: 2 / view.zoom });
  drawPath(pen, chosen, INK);
  drawRing(pen, tripOf(chosen).target, chosen, INK);
  pen.strokeStyle = RED;
  for (const blocker of blockers) strokeThrough(pen, [chosen, blocker]);
  for (const robot of [...blockers, chosen]) drawRobot(pen, robot);
  drawRing(pen, chosen, chosen, INK);
}

/** @param {Pen} pen @param {Robot} robot */
function drawRobot(pen, { x, y, radius, colour, turns, doing }) {
  const size = Math.max(radius, 1 / view.zoom);
  pen.save();
  pen.transform(size, 0, 0, size, x, y);
  drawBody(pen, doing.state, colour);
  if (turns.length > 0 && doing.state !== "broken" && doing.state !== "unserved") {
    pen.rotate((interpolate(turns, 2, 1) * Math.PI) / 180);
    pen.fillStyle = INK;
    pen.fill(ARROW);
  }
  pen.restore();
}

/** A robot of radius 1 at the origin, marked with its state. @param {Pen} pen @param {State} state @param {string} colour */
function drawBody(pen, state, colour) {
  /** @type {(radius: number, fill: string) => void} */
  const disc = (radius, fill) => {
    pen.fillStyle = fill;
    pen.beginPath();
    pen.arc(0, 0, radius, 0, 2 * Math.PI);
    pen.fill();
  };
  /** @type {Partial<Record<State, string>>} */
  const fills = { waiting: RED, broken: "#000", unserved: RED, idle: setting.isEndless ? GREY : colour };
  disc(1, fills[state] ?? colour);
  if (state === "working") disc(0.7, "#fff");
  if (state === "waiting") disc(0.68, colour);
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 0.28 });
  if (state === "broken") pen.stroke(CROSS);
  if (state === "unserved") pen.stroke(EXCLAMATION);
}

/**
 * The way driven on this trip is solid, and the way ahead is dashed.
 * @param {Pen} pen @param {Robot} robot @param {string} colour
 */
function drawPath(pen, robot, colour) {
  const [{ frames }, { since, until, target }] = [robot, tripOf(robot)];
  const [first, current, last] = [since, clock.tick, until].map((tick) => frameAt(frames, 3, tick));
  /** @type {(from: number, to: number) => Point[]} */
  const points = (from, to) =>
    Array.from({ length: (to - from) / 3 + 1 }, (_, k) => ({ x: frames[from + 3 * k + 1], y: frames[from + 3 * k + 2] }));
  pen.strokeStyle = colour;
  strokeThrough(pen, [...points(first, current), robot]);
  // Drawn from the end backwards, so that the dashes stand still.
  pen.setLineDash([6 / view.zoom, 4 / view.zoom]);
  strokeThrough(pen, [robot, ...points(current + 3, last), ...(until < Infinity ? [target] : [])].reverse());
  pen.setLineDash([]);
}

/** The line breaks where it changes levels. @param {Pen} pen @param {Point[]} points */
function strokeThrough(pen, points) {
  pen.beginPath();
  points.forEach((point, k) => {
    if (k > 0 && levelAt(point) === levelAt(points[k - 1])) pen.lineTo(point.x, point.y);
    else pen.moveTo(point.x, point.y);
  });
  pen.stroke();
}

/** @param {Pen} pen @param {Point} centre @param {Robot} robot Gives the size. @param {string} colour */
function drawRing(pen, { x, y }, { radius }, colour) {
  pen.strokeStyle = colour;
  pen.beginPath();
  pen.arc(x, y, Math.max(radius, 1 / view.zoom), 0, 2 * Math.PI);
  pen.stroke();
}
