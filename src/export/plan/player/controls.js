// The clock, and what the mouse, fingers and keys do.

/** In pixels: how far a pointer may slip and still tap, and how near a robot it must do so. */
const SLIP = { mouse: 5, finger: 14 };
/** In seconds. A tab that was hidden goes on from where it was. */
const LONGEST_FRAME = 0.25;
const ZOOM_STEP = 1.5;

const player = control("player");
/** Otherwise it is part of a longer page, whose keys and wheel it takes only once it has been clicked. */
const isAlone = player.parentElement === document.body;
let isFrameRequested = false;

/** @param {number} now In milliseconds. */
function showFrame(now) {
  isFrameRequested = false;
  if (clock.isPlaying && clock.isInSight && !clock.isHeld) {
    const elapsed = Math.min(Math.max(now - clock.lastFrame, 0) / 1000, LONGEST_FRAME);
    seek(clock.tick + elapsed * Number(control("pace").value) * setting.ticksPerSecond);
    if (clock.tick >= setting.ticks) play(false);
    requestFrame();
  }
  clock.lastFrame = now;
  placeRobots();
  if (view.chosen && control("follow").checked) look({ x: view.chosen.x, y: view.chosen.y });
  drawLayers();
  describe();
}

function requestFrame() {
  if (!isFrameRequested) requestAnimationFrame(showFrame);
  isFrameRequested = true;
}

/** @param {number} tick */
function seek(tick) {
  clock.tick = Math.min(Math.max(tick, 0), setting.ticks);
}

/** @param {boolean} isPlaying */
function play(isPlaying) {
  Object.assign(clock, { isPlaying, lastFrame: performance.now() });
  control("play").textContent = isPlaying ? "Pause" : "Play";
  if (isPlaying && clock.tick >= setting.ticks) seek(0);
}

/** @param {Robot | undefined} robot @param {string} typed What the id box then holds. */
function choose(robot, typed = robot?.id ?? "") {
  view.chosen = robot;
  control("choice").value = typed;
  control("follow").disabled = !robot;
  control("follow").checked &&= Boolean(robot);
}

/** Chooses the robot whose id is typed, in any letter case unless two ids differ only in that. */
function findTyped() {
  const typed = control("choice").value;
  const loose = typed.trim().toLowerCase();
  const robot = robots.find(({ id }) => id === typed) ?? robots.find(({ id }) => id.toLowerCase() === loose);
  choose(robot, typed);
  if (robot) bringIntoView(robot);
}

/** @param {Point} point @param {number} reach In pixels, from a robot's edge. @returns {Robot | undefined} */
function robotAt({ x, y }, reach) {
  /** @type {(robot: Robot) => number} */
  const gap = (robot) => Math.hypot(robot.x - x, robot.y - y) - robot.radius;
  return robots.filter((robot) => gap(robot) * view.zoom < reach).sort((a, b) => gap(a) - gap(b))[0];
}

/**
 * Whatever an event changes is shown in the next frame.
 * @template {keyof HTMLElementEventMap} Name
 * @param {EventTarget} target @param {Name} name @param {(event: HTMLElementEventMap[Name]) => unknown} handle
 */
function on(target, name, handle) {
  target.addEventListener(name, (event) => {
    handle(/** @type {HTMLElementEventMap[Name]} */ (event));
    requestFrame();
  });
}

/** One pointer taps or drags, and two pinch. */
function listenToPointers() {
  /** Where each pointer last moved the view from. @type {Map<number, PointerEvent>} */
  const pressed = new Map();
  let isTap = false;
  /** @type {(a: PointerEvent, b: PointerEvent) => number} */
  const gap = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
  /** @type {(event: PointerEvent) => number} */
  const slip = ({ pointerType }) => (pointerType === "mouse" ? SLIP.mouse : SLIP.finger);
  on(stage, "pointerdown", (event) => {
    isTap = pressed.size === 0;
    pressed.set(event.pointerId, event);
    stage.setPointerCapture(event.pointerId);
  });
  on(stage, "pointermove", (event) => {
    const before = pressed.get(event.pointerId);
    if (!before || (isTap && gap(event, before) < slip(event))) return;
    isTap = false;
    pressed.set(event.pointerId, event);
    const other = [...pressed.values()].find((each) => each !== event);
    if (other) zoomBy(gap(event, other) / Math.max(gap(before, other), 1), pointOf(other));
    else pan(event.clientX - before.clientX, event.clientY - before.clientY);
  });
  on(stage, "pointerup", (event) => {
    const down = pressed.get(event.pointerId);
    if (down && isTap) choose(robotAt(pointOf(down), slip(down)));
    pressed.delete(event.pointerId);
  });
  on(stage, "pointercancel", (event) => pressed.delete(event.pointerId));
  on(stage, "wheel", (event) => {
    if (!isAlone && !player.matches(":focus-within")) return;
    event.preventDefault();
    zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), pointOf(event));
  });
}

function listenToControls() {
  on(control("play"), "click", () => play(!clock.isPlaying));
  on(control("time"), "input", () => seek(Number(control("time").value)));
  on(control("time"), "pointerdown", () => (clock.isHeld = true));
  for (const name of /** @type {const} */ (["pointerup", "pointercancel"])) {
    on(window, name, () => clock.isHeld && Object.assign(clock, { isHeld: false, lastFrame: performance.now() }));
  }
  on(control("in"), "click", () => zoomBy(ZOOM_STEP));
  on(control("out"), "click", () => zoomBy(1 / ZOOM_STEP));
  on(control("fit"), "click", fit);
  on(control("level"), "change", fit);
  on(control("choice"), "input", findTyped);
  new ResizeObserver(() => {
    if (view.isFitted) fit();
    requestFrame();
  }).observe(stage);
  new IntersectionObserver((changes) => {
    clock.isInSight = changes[changes.length - 1].isIntersecting;
    requestFrame();
  }).observe(stage);
}

/** @type {Record<string, () => void>} */
const KEYS = {
  " ": () => play(!clock.isPlaying),
  ArrowLeft: () => seek(clock.tick - setting.ticksPerSecond),
  ArrowRight: () => seek(clock.tick + setting.ticksPerSecond),
  "+": () => zoomBy(ZOOM_STEP),
  "-": () => zoomBy(1 / ZOOM_STEP),
  0: fit,
  Escape: () => choose(undefined),
};

/** A control keeps the keys that work it, but only if the keyboard led there. */
function listenToKeys() {
  let isPointing = false;
  const leaveControl = () => stage.focus({ preventScroll: true });
  /** @type {(event: Event, selector: string) => boolean} */
  const isFrom = ({ target }, selector) => target instanceof Element && target.matches(selector);
  on(player, "pointerdown", () => (isPointing = true));
  on(player, "click", (event) => isPointing && isFrom(event, "button, [type=checkbox]") && leaveControl());
  on(player, "change", (event) => isPointing && isFrom(event, "select") && leaveControl());
  on(isAlone ? document : player, "keydown", (event) => {
    isPointing = false;
    if (event.key === "Enter" && isFrom(event, "#choice")) findTyped();
    if (["Enter", "Escape"].includes(event.key) && isFrom(event, "#choice")) leaveControl();
    const owners = event.key === " " ? "#choice, select, button, [type=checkbox]" : "#choice, select";
    const isTaken = (event.key !== "Escape" && isFrom(event, owners)) || event.ctrlKey || event.metaKey || event.altKey;
    if (isTaken || !Object.hasOwn(KEYS, event.key)) return;
    event.preventDefault();
    KEYS[event.key]();
  });
}

function fillControls() {
  const usual = Number((setting.ticks / setting.ticksPerSecond / setting.showing).toPrecision(2)) || 1;
  for (const pace of [...new Set([0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, usual])].sort((a, b) => a - b)) {
    control("pace").append(new Option(`${pace}×`, String(pace), false, pace === usual));
  }
  for (const { id } of robots) control("ids").append(new Option(id));
  setting.levels.forEach(({ name }, index) => control("level").append(new Option(name, String(index))));
  control("level").hidden = setting.levels.length < 2;
  control("time").max = String(setting.ticks);
  control("goals").checked = setting.goals;
  control("paths").checked = setting.paths;
  control("waiting").hidden = !control("floor").querySelector(".heat");
}

fillControls();
fillKey();
listenToControls();
listenToPointers();
listenToKeys();
fit();
play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
requestFrame();
