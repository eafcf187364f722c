// Zooms and pans the map.

import { byId } from './dom.js';

/** @import {Point} from './layout.js' */

const map = byId('map');
let maxZoom = 12;
let whole = { width: 1, height: 1 };
let view = { x: 0, y: 0, zoom: 1 };
let moved = () => {};
let dragging = false;

/** @param {() => void} listener called when the view has changed */
export const onMoved = (listener) => (moved = listener);

/** Whether the last press of the pointer became a drag. */
export const dragged = () => dragging;

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

function apply() {
  const [width, height] = [whole.width / view.zoom, whole.height / view.zoom];
  view.x = clamp(view.x, width / 2, whole.width - width / 2);
  view.y = clamp(view.y, height / 2, whole.height - height / 2);
  map.setAttribute('viewBox', `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
  moved();
}

/** Pixels for each unit of the drawing. */
const scale = () => view.zoom * Math.min(map.clientWidth / whole.width, map.clientHeight / whole.height);

/** A point of the drawing, times scale and plus x and y, is that many pixels from the map's corner. */
export const transform = () => ({ scale: scale(), x: map.clientWidth / 2 - view.x * scale(), y: map.clientHeight / 2 - view.y * scale() });

export const aspect = () => map.clientWidth / map.clientHeight || 1.5;

/** Shows all of a drawing. @param {{width: number, height: number}} size */
export function frame(size, closest = 12) {
  [whole, maxZoom] = [size, closest];
  view = { x: 0, y: 0, zoom: 1 };
  apply();
}

/** Brings a point as near to the middle as the zoom allows. @param {Point} point */
export function centre({ x, y }) {
  view = { ...view, x, y };
  apply();
}

/** Keeps still the point that lies dx and dy pixels from the middle. @param {number} factor */
export function zoom(factor, dx = 0, dy = 0) {
  const before = scale();
  view.zoom = clamp(view.zoom * factor, 1, maxZoom);
  const shift = 1 / before - 1 / scale();
  centre({ x: view.x + dx * shift, y: view.y + dy * shift });
}

byId('zoom-in').addEventListener('click', () => zoom(1.5));
byId('zoom-out').addEventListener('click', () => zoom(1 / 1.5));
byId('zoom-fit').addEventListener('click', () => frame(whole, maxZoom));

map.addEventListener('wheel', (event) => {
  event.preventDefault();
  const box = map.getBoundingClientRect();
  zoom(1.15 ** clamp(-event.deltaY / 50, -1, 1), event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2);
}, { passive: false });

let grip = { x: 0, y: 0, view };
map.addEventListener('pointerdown', (event) => {
  grip = { x: event.clientX, y: event.clientY, view };
  dragging = false;
});
map.addEventListener('pointermove', (event) => {
  const [dx, dy] = [event.clientX - grip.x, event.clientY - grip.y];
  if (event.buttons !== 1 || (Math.hypot(dx, dy) < 5 && !map.hasPointerCapture(event.pointerId))) return;
  // The click that ends a drag then goes to the map, and fails no link.
  map.setPointerCapture(event.pointerId);
  dragging = true;
  centre({ x: grip.view.x - dx / scale(), y: grip.view.y - dy / scale() });
});
