// Moves packets along links.

import { pointAt } from './curve.js';
import { byId, svg } from './dom.js';
import { course } from './map.js';

/** @import {Ref} from './nodes.js' */
/** @typedef {{from: Ref, to: Ref, kind: keyof typeof shapes}} Flight */

const shapes = {
  down: 'M-8-6h16L0 8z',
  up: 'M-8 6h16L0-8z',
  record: 'M-6-6h12v12h-12z',
  probe: 'M-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0',
};

const calm = matchMedia('(prefers-reduced-motion: reduce)');

/**
 * Sends packets across their links together, and returns when they have arrived or signal is aborted.
 * @param {Flight[]} flights
 * @param {number} ms
 * @param {AbortSignal} signal
 */
export async function fly(flights, ms, signal) {
  if (calm.matches || document.hidden) return;
  const packets = flights.flatMap(({ from, to, kind }) => {
    const curve = course(from, to);
    return curve ? [{ curve, element: svg('path', { class: `packet ${kind}`, d: shapes[kind] }) }] : [];
  });
  const group = svg('g', {}, ...packets.map((packet) => packet.element));
  byId('packets').append(group);
  const began = performance.now();
  for (let t = 0; t < 1 && packets.length > 0 && !signal.aborted; t = (performance.now() - began) / ms) {
    for (const { curve, element } of packets) {
      const { x, y } = pointAt(curve, t * t * (3 - 2 * t));
      element.setAttribute('transform', `translate(${x} ${y})`);
    }
    await new Promise(requestAnimationFrame);
  }
  group.remove();
}
