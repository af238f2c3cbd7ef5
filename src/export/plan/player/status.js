// What the player says in words: the clock, the fleet or the chosen robot, and the key with its counts.

/** @type {Record<State, string>} */
const STATE_NAMES = {
  driving: "under way",
  working: "at a stop",
  waiting: "waiting",
  idle: setting.isEndless ? "idle" : "arrived",
  broken: "broken",
  unserved: "unserved",
};
/** In pixels. */
const SWATCH_SIDE = 40;

/** The key's counter for each state that occurs. @type {Map<State, HTMLElement>} */
const counters = new Map();

function fillKey() {
  const colour = robots[0]?.colour ?? GREY;
  for (const state of /** @type {State[]} */ (Object.keys(STATE_NAMES))) {
    if (!doings.some((doing) => doing.state === state)) continue;
    const counter = document.createElement("b");
    // As wide as it can get, so that the key never wraps anew and shakes the floor.
    counter.style.minWidth = `${String(robots.length).length}ch`;
    counters.set(state, counter);
    addToKey((pen) => drawBody(pen, state, colour), counter, STATE_NAMES[state]);
  }
  for (const [type, robot] of new Map(robots.map((robot) => [setting.types[robot.type], robot]))) {
    if (type) addToKey((pen) => drawBody(pen, "driving", robot.colour), type);
  }
}

/** @param {(pen: Pen) => void} drawSwatch Within 1 of the origin. @param {(Node | string)[]} label */
function addToKey(drawSwatch, ...label) {
  const [entry, swatch] = [document.createElement("span"), document.createElement("canvas")];
  const pen = penOf(Object.assign(swatch, { width: SWATCH_SIDE, height: SWATCH_SIDE }));
  pen.transform(0.4 * SWATCH_SIDE, 0, 0, 0.4 * SWATCH_SIDE, SWATCH_SIDE / 2, SWATCH_SIDE / 2);
  drawSwatch(pen);
  entry.append(swatch, ...label);
  control("marks").before(entry);
}

function describe() {
  control("time").value = String(clock.tick);
  control("clock").textContent = `${seconds(clock.tick)} / ${seconds(setting.ticks)} s`;
  for (const [state, counter] of counters) counter.textContent = String(countOf(state));
  control("status").textContent = view.chosen ? describeRobot(view.chosen) : (describeSearch() ?? describeFleet());
}

/** @returns {string | undefined} Nothing while what has been typed may still become an id. */
function describeSearch() {
  const typed = control("choice").value.trim();
  const isTyping = document.activeElement === control("choice");
  if (!typed || (isTyping && robots.some(({ id }) => id.toLowerCase().startsWith(typed.toLowerCase())))) return;
  return `No robot has the id “${typed}”`;
}

/** @returns {string} */
function describeFleet() {
  const stops = robots.reduce((sum, robot) => sum + stopsServed(robot), 0);
  const progress = setting.isEndless
    ? `${counted(robots.length, "robot")}, ${counted(stops, "stop")} served`
    : `${countOf("idle")} of ${robots.length} robots have arrived`;
  const troubles = /** @type {State[]} */ (["broken", "unserved"]).filter(countOf);
  return [progress, ...troubles.map((state) => `${countOf(state)} ${state}`)].join(", ");
}

/** Where it is, its job, and what it does now. @param {Robot} robot @returns {string} */
function describeRobot(robot) {
  const [level, type] = [levelAt(robot), setting.types[robot.type]];
  const x = level.origin[0] + (robot.x - level.left) / setting.unitsPerMetre;
  const y = level.origin[1] + (level.top + level.height - robot.y) / setting.unitsPerMetre;
  const place = `(${x.toFixed(1)}, ${y.toFixed(1)})${level.name && ` on ${level.name}`}`;
  const job = robot.jobs.findLast(([since]) => since <= clock.tick)?.[1];
  const name = robot.id.startsWith(type) ? robot.id : `${robot.id} (${type})`;
  const lines = [`${name} is at ${place}${describeProgress(robot)}`];
  return [...lines, ...(job ? [`Job: ${job}`] : []), describeDoing(robot)].join("\n");
}

/** @param {Robot} robot @returns {string} */
function describeProgress(robot) {
  if (setting.isEndless) return `, and has served ${counted(stopsServed(robot), "stop")}`;
  const [tick, last] = robot.spells.slice(-2);
  if (doings[last].state !== "idle") return "";
  return `, and ${tick <= clock.tick ? "arrived" : "arrives"} at ${seconds(tick)} s`;
}

/** @param {Robot} robot @returns {string} */
function describeDoing(robot) {
  const { state, why, blockers } = robot.doing;
  const { x, y } = tripOf(robot).target;
  const station = setting.stations.find((each) => each.x === x && each.y === y)?.name;
  /** @type {Partial<Record<State, string>>} */
  const atStation = station ? { driving: `drives to ${station}`, working: `works at ${station}` } : {};
  const text = why || atStation[state] || STATE_NAMES[state];
  const others = blockers.length > 0 ? `, behind ${blockers.map((index) => robots[index].id).join(", ")}` : "";
  return text[0].toUpperCase() + text.slice(1) + others;
}

/** @param {State} state @returns {number} */
function countOf(state) {
  return robots.reduce((count, robot) => count + Number(robot.doing.state === state), 0);
}

/** @param {number} count @param {string} noun @returns {string} */
function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} ticks @returns {string} */
function seconds(ticks) {
  return (ticks / setting.ticksPerSecond).toFixed(1);
}
