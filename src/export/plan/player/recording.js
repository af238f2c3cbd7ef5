// The recording, and where it has each robot at the clock's tick.

/**
 * Lengths are in the scene's units, with y down, and times are in ticks.
 * @typedef {{x: number, y: number}} Point
 * @typedef {{left: number, top: number, width: number, height: number}} Box
 * @typedef {Box & {name: string, origin: number[]}} Level `origin` is its lower left corner in its own frame, in metres.
 * @typedef {{width: number, height: number, unitsPerMetre: number, ticks: number, ticksPerSecond: number,
 *   showing: number, isEndless: boolean, goals: boolean, paths: boolean, levels: Level[], types: string[],
 *   stations: (Point & {name: string})[]}} Setting
 * @typedef {"driving" | "working" | "waiting" | "idle" | "broken" | "unserved"} State
 * @typedef {{state: State, why: string, blockers: number[]}} Doing
 * @typedef {{id: string, hue: number, type: number, radius: number, steps: number[], turns: number[],
 *   visits: number[][], goal: number[], spells: number[], jobs: [number, string][]}} Entry
 *   `steps` are the differences of successive frames. `turns` are pairs of a tick and degrees, and `spells` of a tick
 *   and an index into `doings`. A visit is two ticks, x and y.
 * @typedef {Entry & Point & {colour: string, frames: Float64Array, doing: Doing}} Robot
 *   A frame is tick, x, y.
 */

/** @type {(id: string) => HTMLInputElement} */
const control = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {{setting: Setting, robots: Entry[], doings: Doing[]}} */
const { setting, robots: entries, doings } = JSON.parse(control("plan").textContent ?? "");
const robots = entries.map(unpack);
const smallestRadius = robots.reduce((least, robot) => Math.min(least, robot.radius), setting.width);
const clock = { tick: 0, isPlaying: false, isHeld: false, isInSight: true, lastFrame: 0 };

/** @param {Entry} entry @param {number} index @returns {Robot} */
function unpack(entry, index) {
  const frames = Float64Array.from(entry.steps);
  for (let k = 3; k < frames.length; k++) frames[k] += frames[k - 3];
  const look = { id: entry.id || `#${index}`, colour: `hsl(${entry.hue} 75% 52%)` };
  const now = { x: frames[1], y: frames[2], doing: doings[entry.spells[1]] };
  return { ...entry, ...look, ...now, frames };
}

function placeRobots() {
  for (const robot of robots) {
    robot.x = interpolate(robot.frames, 3, 1);
    robot.y = interpolate(robot.frames, 3, 2);
    robot.doing = doings[robot.spells[frameAt(robot.spells, 2, clock.tick) + 1]];
  }
}

/**
 * Where the last frame up to a tick begins.
 * @param {ArrayLike<number>} frames @param {number} size @param {number} tick @returns {number}
 */
function frameAt(frames, size, tick) {
  let [low, high] = [0, frames.length / size];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (frames[size * middle] <= tick) low = middle;
    else high = middle;
  }
  return size * low;
}

/**
 * One field of the frames, now.
 * @param {ArrayLike<number>} frames @param {number} size @param {number} field @returns {number}
 */
function interpolate(frames, size, field) {
  const from = frameAt(frames, size, clock.tick);
  const to = Math.min(from + size, frames.length - size);
  const share = to > from ? (clock.tick - frames[from]) / (frames[to] - frames[from]) : 0;
  return frames[from + field] + share * (frames[to + field] - frames[from + field]);
}

/**
 * The trip that a robot is on: from its last stop to its next, or to its goal.
 * @param {Robot} robot @returns {{since: number, until: number, target: Point}}
 */
function tripOf(robot) {
  const served = stopsServed(robot);
  const [last, next] = [robot.visits[served - 1], robot.visits[served]];
  const [x, y] = next?.slice(2) ?? robot.goal;
  return { since: last?.[1] ?? 0, until: next?.[0] ?? Infinity, target: { x, y } };
}

/** @param {Robot} robot @returns {number} */
function stopsServed({ visits }) {
  return visits.findLastIndex((visit) => visit[1] <= clock.tick) + 1;
}

/** @param {Point} point @returns {Level} */
function levelAt({ x, y }) {
  /** @type {(box: Box) => boolean} */
  const holds = ({ left, top, width, height }) => left <= x && x <= left + width && top <= y && y <= top + height;
  return setting.levels.find(holds) ?? setting.levels[0];
}
