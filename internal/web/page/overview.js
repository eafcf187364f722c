// Shows every AS of a graph that is too large to draw in full, and lets the user zoom in and choose one.

import * as api from './api.js';
import { byId, count } from './dom.js';
import { onMarked } from './marks.js';
import { spread } from './overview_layout.js';
import { paint } from './overview_paint.js';
import * as viewport from './viewport.js';

/** @import {Dot, Field} from './overview_layout.js' */

const map = byId('map');
/** How near to a dot the pointer must be, in pixels. */
const reach = 16;
/** @type {api.Overview|null} */
let loaded = null;
/** Null while the overview is hidden. @type {{field: Field, picture: api.Picture, shape: string}|null} */
let shown = null;
/** @type {Dot|undefined} */
let hovered;
let frame = 0;

/** Fetches the ASes of a picture's graph, unless they are here. @param {api.Picture} picture */
export async function load({ sequence }) {
  if (loaded?.sequence !== sequence) loaded = await api.overview();
}

/** Call load first. @param {api.Picture} picture */
export function show(picture) {
  if (!loaded) return;
  const shape = `${loaded.sequence} ${innerWidth} ${innerHeight}`;
  if (shown?.shape !== shape) {
    shown = { field: spread(loaded, viewport.aspect(), picture.tier1_guessed), picture, shape };
    // The closest zoom gives the smallest cell room for a number and a name.
    const smallest = shown.field.dots.reduce((least, dot) => Math.min(least, dot.pitchX, 2.4 * dot.pitchY), Infinity);
    viewport.frame(shown.field, Math.max(4, 200 / smallest));
  }
  shown.picture = picture;
  byId('overview').hidden = byId('spot').hidden = false;
  repaint();
}

export function hide() {
  shown = null;
  hovered = undefined;
  byId('overview').hidden = byId('spot').hidden = true;
}

/** @param {Dot} dot */
const describe = ({ asn, name, region, degree }) => [`AS${asn}${name && ` (${name})`}`, region, count(degree, 'link')].filter(Boolean).join(' · ');

function repaint() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (!shown) return;
    const { field, picture } = shown;
    const visible = paint(field, picture, hovered);
    const all = count(field.dots.length, picture.total_regions ? 'node' : 'AS', picture.total_regions ? 'nodes' : 'ASes');
    byId('spot').textContent = hovered ? describe(hovered) : `${visible.toLocaleString('en')} of ${all} in view`;
  });
}

/** @type {(event: MouseEvent) => Dot|undefined} */
function dotAt({ clientX, clientY }) {
  const [box, { x, y, scale }] = [map.getBoundingClientRect(), viewport.transform()];
  const [atX, atY] = [(clientX - box.x - x) / scale, (clientY - box.y - y) / scale];
  let [nearest, least] = [/** @type {Dot|undefined} */ (undefined), (reach / scale) ** 2];
  for (const dot of shown?.field.dots ?? []) {
    const distance = (dot.x - atX) ** 2 + (dot.y - atY) ** 2;
    if (distance < least) [nearest, least] = [dot, distance];
  }
  return nearest;
}

/** @param {Dot|undefined} dot */
function hover(dot) {
  if (dot === hovered) return;
  hovered = dot;
  map.classList.toggle('pointing', !!dot);
  repaint();
}

/** @param {(asn: number) => void} chosen */
export function listen(chosen) {
  map.addEventListener('pointermove', (event) => hover(event.buttons ? undefined : dotAt(event)));
  map.addEventListener('pointerleave', () => hover(undefined));
  map.addEventListener('click', (event) => {
    const dot = viewport.dragged() ? undefined : dotAt(event);
    hover(undefined);
    if (dot) chosen(dot.asn);
  });
  onMarked(repaint);
  viewport.onMoved(repaint);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', repaint);
}
