// Draws the region, and the marks that others put on it.

import { arrowAt, curveOf, pathOf, pointAt } from './curve.js';
import { byId, count, refill, svg } from './dom.js';
import { arrange, pillHeight } from './layout.js';
import * as viewport from './viewport.js';

/** @import {AS, Link, Picture} from './api.js' */
/** @import {Curve} from './curve.js' */
/** @import {Layout, Place} from './layout.js' */

/** What is on the map now. */
export const drawn = {
  /** @type {Map<number, AS>} */ ases: new Map(),
  /** By the id of their element. @type {Map<string, Link>} */ links: new Map(),
  /** @type {Layout} */ layout: { places: new Map(), bands: [], width: 1, height: 1 },
};

/** From the link's a to its b. @type {Map<string, Curve>} */
let curves = new Map();
let shape = '';
let content = '';
/** The ASes that have each class. @type {Map<string, Set<number>>} */
const marks = new Map();
/** The links that are traced with each class. @type {Map<string, number[][]>} */
const traces = new Map();

/** @type {(a: number, b: number) => string} */
export const linkId = (a, b) => `link-${Math.min(a, b)}-${Math.max(a, b)}`;

/** @type {(asn: number) => Place} */
export const placeOf = (asn) => /** @type {Place} */ (drawn.layout.places.get(asn));

/** Returns the course from one AS to another, if their link is on the map. @type {(from: number, to: number) => Curve|undefined} */
export function course(from, to) {
  const id = linkId(from, to);
  const curve = curves.get(id);
  return !curve || drawn.links.get(id)?.a === from ? curve : [curve[3], curve[2], curve[1], curve[0]];
}

const relations = { p2c: 'is the provider of', p2p: 'peers with', p2patt: 'is a sibling of', p2pbkup: 'is a backup for' };
const signs = { down: 'M-3.5-3.5l7 7m0-7l-7 7', drained: 'M-2.5-3.5v7m5 0v-7', impaired: 'M0-4.5v4m0 4.5v.1' };

/** @param {Link} link */
function drawLink({ a, b, rel, fault }) {
  const curve = /** @type {Curve} */ (course(a, b));
  const d = pathOf(curve);
  const orphan = drawn.ases.get(a)?.crashed || drawn.ases.get(b)?.crashed;
  const group = svg('g', { id: linkId(a, b), class: `link ${rel} ${fault} ${orphan ? 'orphan' : ''}`, role: 'button', tabindex: -1 },
    svg('title', {}, `AS${a} ${relations[rel]} AS${b} (${rel}): ${fault || (orphan ? 'an end has crashed' : 'up')}`),
    svg('path', { class: 'reach', d }),
    svg('path', { class: 'line', d }));
  if (rel === 'p2patt') group.append(svg('path', { class: 'core', d }));
  if (rel === 'p2c') group.append(svg('path', { class: 'arrow', d: 'M0 0l-8 3.2v-6.4z', transform: arrowAt(curve, placeOf(b)) }));
  if (fault) {
    const { x, y } = pointAt(curve, 0.5);
    group.append(svg('g', { transform: `translate(${x} ${y})` },
      svg('circle', { class: 'plate', r: 9.5 }), svg('path', { class: 'sign', d: signs[fault] })));
  }
  return group;
}

/** @param {AS} as */
function drawAS({ asn, passive, bgp, crashed }) {
  const { x, y, width } = placeOf(asn);
  /** @type {(name: string, gap: number) => SVGElement} */
  const pill = (name, gap) => svg('rect', {
    class: name, x: -width / 2 - gap, y: -pillHeight / 2 - gap,
    width: width + 2 * gap, height: pillHeight + 2 * gap, rx: pillHeight / 2 + gap,
  });
  return svg('g', {
    id: `as-${asn}`, class: `as ${bgp ? 'bgp' : passive ? 'passive' : ''} ${crashed ? 'crashed' : ''}`,
    transform: `translate(${x} ${y})`, role: 'button', tabindex: -1,
  }, svg('title'), pill('halo', 4.5), pill('body', 0), svg('text', { 'aria-hidden': true }, `${asn}`));
}

/** @param {Picture} picture */
export function draw({ ases, links: given, around }) {
  const links = given ?? [];
  drawn.ases = new Map(ases.map((as) => [as.asn, as]));
  drawn.links = new Map(links.map((link) => [linkId(link.a, link.b), link]));
  const newShape = `${innerWidth} ${innerHeight} ${around} ${ases.map((as) => as.asn)} ${links.map(({ a, b, rel }) => a + rel + b)}`;
  // Focus and marks change the elements, so refill cannot tell that they are the same.
  const newContent = newShape + JSON.stringify([ases, links]);
  if (content === newContent) return;
  content = newContent;
  if (shape !== newShape) {
    shape = newShape;
    drawn.layout = arrange(ases, links, viewport.aspect(), around);
    curves = new Map(links.map(({ a, b }) => [linkId(a, b), curveOf(placeOf(a), placeOf(b), drawn.layout)]));
    viewport.frame(drawn.layout);
    refill(byId('bands'), drawn.layout.bands.flatMap(({ name, top, height }) => [
      svg('rect', { x: 12, y: top + 3, width: drawn.layout.width - 24, height: height - 6, rx: 10 }),
      svg('text', { x: 24, y: top + 23 }, name),
    ]));
  }
  // A link with a fault lies on top, where it can be seen and clicked.
  refill(byId('links'), links.toSorted((l, m) => l.fault.length - m.fault.length).map(drawLink));
  refill(byId('ases'), ases.map(drawAS));
  byId('map').classList.toggle('busy', links.length > 60);
  if (!byId('map').querySelector('[tabindex="0"]')) byId('ases').firstElementChild?.setAttribute('tabindex', '0');
  paintMarks();
  paintTraces();
}

function paintMarks() {
  for (const { asn, degree, passive, bgp, crashed } of drawn.ases.values()) {
    const element = byId(`as-${asn}`);
    for (const [name, members] of marks) element.classList.toggle(name, members.has(asn));
    const words = [`AS${asn}`, count(degree, 'link'), bgp ? 'runs BGP' : passive && 'passive', crashed && 'crashed',
      marks.get('noticed')?.has(asn) && 'saw it itself', marks.get('told')?.has(asn) && 'told'];
    element.children[0].textContent = words.filter(Boolean).join(', ');
  }
}

function paintTraces() {
  const idsOf = (/** @type {string} */ name) => new Set(traces.get(name)?.map(([a, b]) => linkId(a, b)));
  refill(byId('traces'), ['probed', 'spare', 'news', 'route'].flatMap((name) => {
    const ids = idsOf(name);
    // The probe's trace takes the place of a path's.
    if (name === 'spare' || name === 'route') for (const id of idsOf('probed')) ids.delete(id);
    return [...curves].filter(([id]) => ids.has(id)).map(([, curve]) => svg('path', { class: `trace ${name}`, d: pathOf(curve) }));
  }));
}

/** Gives a class to these ASes and no others. @type {(name: 'told'|'noticed'|'end'|'centre'|'found', ases: number[]) => void} */
export function mark(name, ases) {
  marks.set(name, new Set(ases));
  paintMarks();
}

/** Traces the links between these pairs of ASes and no others. @type {(name: 'spare'|'route'|'news'|'probed', pairs: number[][]) => void} */
export function trace(name, pairs) {
  traces.set(name, pairs);
  paintTraces();
}
