// Which part of the scene is on the screen.

/** In pixels. A robot that is looked for is shown with at least this radius. */
const LEAST_FOUND_RADIUS = 5;
/** In pixels: the room above a fitted floor for the status, and below it for the scale. */
const FIT_MARGIN = 42;

const stage = control("stage");
/** The point at the middle of the screen, pixels to a unit, and the robot that is picked out. */
const view = { x: 0, y: 0, zoom: 1, isFitted: true, chosen: /** @type {Robot | undefined} */ (undefined) };

/** @param {Partial<typeof view>} change */
function look(change) {
  Object.assign(view, { isFitted: false }, change);
}

/** @param {{width: number, height: number}} box @returns {number} */
function fittingZoom({ width, height }) {
  const room = Math.max(stage.clientHeight - 2 * FIT_MARGIN, stage.clientHeight / 2, 1);
  return Math.min((0.94 * Math.max(stage.clientWidth, 1)) / width, room / height);
}

/** Shows the level that is selected, or else all. */
function fit() {
  const level = setting.levels[control("level").value ? Number(control("level").value) : -1];
  const box = level ?? { ...setting, left: 0, top: 0 };
  control("follow").checked = false;
  look({ x: box.left + box.width / 2, y: box.top + box.height / 2, zoom: fittingZoom(box), isFitted: true });
}

/** @param {number} right @param {number} down In pixels. */
function pan(right, down) {
  control("follow").checked = false;
  look({ x: view.x - right / view.zoom, y: view.y - down / view.zoom });
}

/** Zooms about a point of the scene. @param {number} factor @param {Point} pivot */
function zoomBy(factor, pivot = view) {
  const whole = fittingZoom(setting);
  const zoom = Math.min(Math.max(view.zoom * factor, whole / 2), Math.max(150 / smallestRadius, whole));
  const kept = view.zoom / zoom;
  look({ x: pivot.x + (view.x - pivot.x) * kept, y: pivot.y + (view.y - pivot.y) * kept, zoom });
}

/** @param {Robot} robot */
function bringIntoView(robot) {
  const zoom = Math.max(view.zoom, LEAST_FOUND_RADIUS / robot.radius);
  if (zoom > view.zoom || !isInView(robot, -2 * robot.radius)) look({ x: robot.x, y: robot.y, zoom });
}

/** @param {Point} point @param {number} margin In units. @returns {boolean} */
function isInView({ x, y }, margin) {
  const [across, down] = [Math.abs(x - view.x) - margin, Math.abs(y - view.y) - margin];
  return 2 * across * view.zoom <= stage.clientWidth && 2 * down * view.zoom <= stage.clientHeight;
}

/** @param {MouseEvent} event @returns {Point} */
function pointOf({ clientX, clientY }) {
  const { left, top, width, height } = stage.getBoundingClientRect();
  return { x: view.x + (clientX - left - width / 2) / view.zoom, y: view.y + (clientY - top - height / 2) / view.zoom };
}
