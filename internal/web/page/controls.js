// The mouse and the keyboard on the map. The whole map is one stop of the Tab key.

import { byId } from './dom.js';
import { drawn, placeOf } from './map.js';
import * as viewport from './viewport.js';

/** @import {AS, Link} from './api.js' */

const map = byId('map');
/** @type {Record<string, [number, number]>} */
const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** The AS that last had the focus. */
let current = 0;

/** @type {(event: Event) => string} */
const idOf = (event) => /** @type {Element} */ (event.target).closest('.as, .link')?.id ?? '';

/** @type {(id: string) => AS|undefined} */
const asOf = (id) => drawn.ases.get(Number(id.replace('as-', '')));

/** @type {(asn: number) => string[]} */
const linksOf = (asn) => [...drawn.links].filter(([, { a, b }]) => a === asn || b === asn).map(([id]) => id);

/** @param {number} asn */
export function focusAS(asn) {
  byId(`as-${asn}`).focus({ preventScroll: true });
  viewport.centre(placeOf(asn));
}

/** Goes along the band, or to the nearest AS of the next one. @param {[number, number]} direction */
function move([dx, dy]) {
  const here = placeOf(current);
  const [next] = [...drawn.layout.places]
    .filter(([, p]) => p.band === here.band + dy && (dy !== 0 || (p.x - here.x) * dx > 0))
    .sort(([, p], [, q]) => Math.abs(p.x - here.x) - Math.abs(q.x - here.x));
  focusAS(next?.[0] ?? current);
}

/** Brings out the links of an AS. @param {AS|undefined} as */
function light(as) {
  for (const link of map.querySelectorAll('.near')) link.classList.remove('near');
  for (const id of as ? linksOf(as.asn) : []) byId(id).classList.add('near');
}

/** @param {{as: (as: AS) => void, link: (link: Link) => void}} clicked */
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
    current = asOf(id)?.asn ?? (link?.b === current ? current : link?.a ?? 0);
    map.querySelector('[tabindex="0"]')?.setAttribute('tabindex', '-1');
    byId(id).setAttribute('tabindex', '0');
  });
  map.addEventListener('keydown', (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || !drawn.ases.has(current)) return;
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
