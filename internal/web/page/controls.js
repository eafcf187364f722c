// The mouse and the keyboard on the map. The whole map is one stop of the Tab key.

import { byId } from './dom.js';
import { drawn, placeOf } from './map.js';
import * as viewport from './viewport.js';

/** @import {Edge, Node} from './nodes.js' */

const map = byId('map');
/** @type {Record<string, [number, number]>} */
const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** The key of the node that last had the focus. */
let current = '';

/** @type {(event: Event) => string} */
const idOf = (event) => /** @type {Element} */ (event.target).closest('.as, .link')?.id ?? '';

/** @type {(id: string) => Node|undefined} */
const asOf = (id) => drawn.nodes.get(id.replace('as-', ''));

/** @type {(key: string) => string[]} */
const linksOf = (key) => [...drawn.links].filter(([, { a, b }]) => a.key === key || b.key === key).map(([id]) => id);

/** @param {string} key */
export function focusAS(key) {
  byId(`as-${key}`).focus({ preventScroll: true });
  viewport.centre(placeOf(key));
}

/** Goes along the band, or to the nearest AS of the next one. @param {[number, number]} direction */
function move([dx, dy]) {
  const here = placeOf(current);
  const [next] = [...drawn.layout.places]
    .filter(([, p]) => p.band === here.band + dy && (dy !== 0 || (p.x - here.x) * dx > 0))
    .sort(([, p], [, q]) => Math.abs(p.x - here.x) - Math.abs(q.x - here.x));
  focusAS(next?.[0] ?? current);
}

/** Brings out the links of an AS. @param {Node|undefined} as */
function light(as) {
  for (const link of map.querySelectorAll('.near')) link.classList.remove('near');
  for (const id of as ? linksOf(as.key) : []) byId(id).classList.add('near');
}

/** @param {{as: (as: Node) => void, link: (link: Edge) => void}} clicked */
export function listen(clicked) {
  const click = (/** @type {string} */ id) => {
    const [as, link] = [asOf(id), drawn.links.get(id)];
    if (as) clicked.as(as);
    if (link) clicked.link(link);
  };
  map.addEventListener('click', (event) => click(idOf(event)));
  map.addEventListener('pointerover', (event) => light(asOf(idOf(event))));
  map.addEventListener('pointerleave', () => light(undefined));
  // On the stage, since a browser makes an SVG element with a focus listener a stop of its own.
  byId('stage').addEventListener('focusin', (event) => {
    const id = idOf(event);
    const link = drawn.links.get(id);
    if (!id) return;
    current = asOf(id)?.key ?? (link?.b.key === current ? current : link?.a.key ?? '');
    map.querySelector('[tabindex="0"]')?.setAttribute('tabindex', '-1');
    byId(id).setAttribute('tabindex', '0');
  });
  map.addEventListener('keydown', (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || !drawn.nodes.has(current)) return;
    if (key in arrows) move(arrows[key]);
    else if (key === 'Enter' || key === ' ') click(idOf(event));
    else if (key === 'Escape') focusAS(current);
    else if (key === '+' || key === '=') viewport.zoom(1.5);
    else if (key === '-') viewport.zoom(1 / 1.5);
    else if (key.toLowerCase() === 'l') {
      const ids = event.shiftKey ? linksOf(current).reverse() : linksOf(current);
      if (ids.length > 0) byId(ids[(ids.indexOf(idOf(event)) + 1) % ids.length]).focus({ preventScroll: true });
    } else return;
    event.preventDefault();
  });
}
