// The course of a link between two places.

import { pillHeight } from './layout.js';

/** @import {Layout, Place, Point} from './layout.js' */
/** A cubic Bézier curve. @typedef {[Point, Point, Point, Point]} Curve */

/** @type {(p: Point, q: Point, t: number) => Point} */
const between = (p, q, t) => ({ x: p.x + (q.x - p.x) * t, y: p.y + (q.y - p.y) * t });

/** @type {(curve: Curve, t: number) => Point} */
export function pointAt([p, q, r, s], t) {
  const middle = between(q, r, t);
  return between(between(between(p, q, t), middle, t), between(middle, between(r, s, t), t), t);
}

/** @type {(curve: Curve) => string} */
export const pathOf = (curve) => curve.map(({ x, y }, i) => `${'MC  '[i]}${x.toFixed(1)} ${y.toFixed(1)}`).join('');

/** @type {(p: Point, place: Place, gap: number) => boolean} */
const touches = (p, place, gap) => Math.abs(p.x - place.x) < place.width / 2 + gap && Math.abs(p.y - place.y) < pillHeight / 2 + gap;

/**
 * A link within a band arches over the ASes between its ends. One that skips a
 * band bends, if that keeps it from passing under an AS there. A border link that skips a region hangs below its band's ASes.
 * @param {Place} p
 * @param {Place} q
 * @param {Layout} layout
 * @returns {Curve}
 */
export function curveOf(p, q, { places, bands }) {
  /** @type {(dx: number, dy: number) => Curve} */
  const bent = (dx, dy) => {
    const [first, second] = [0.25, 0.75].map((t) => between(p, q, t)).map(({ x, y }) => ({ x: x + dx, y: y + dy }));
    return [p, first, second, q];
  };
  const others = [...places.values()];
  if (p.band === q.band) {
    const blocked = others.some((o) => o.band === p.band && (o.x - p.x) * (o.x - q.x) < 0);
    const side = Math.abs(p.column - q.column) > 1 ? 0.8 : -1;
    return bent(0, blocked ? side * Math.min(22 + Math.abs(p.x - q.x) / 9, bands[p.band].height * 0.52) : 0);
  }
  const skipped = others.filter((o) => (o.band - p.band) * (o.band - q.band) < 0);
  const clear = (/** @type {Curve} */ curve) => {
    const points = Array.from({ length: 40 }, (_, i) => pointAt(curve, i / 40));
    return !skipped.some((o) => points.some((point) => touches(point, o, 4)));
  };
  return (skipped.length > 0 && [0, 25, -25, 50, -50].map((dx) => bent(dx, 0)).find(clear)) || bent(0, 0);
}

/**
 * Returns the transform of an arrowhead that points at the place where the curve ends.
 * @param {Curve} curve
 * @param {Place} place
 */
export function arrowAt(curve, place) {
  let t = 1;
  while (t > 0.5 && touches(pointAt(curve, t), place, 1)) t -= 0.004;
  const [tip, tail] = [pointAt(curve, t), pointAt(curve, t - 0.02)];
  return `translate(${tip.x} ${tip.y}) rotate(${(Math.atan2(tip.y - tail.y, tip.x - tail.x) * 180) / Math.PI})`;
}
