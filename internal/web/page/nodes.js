// Turns ASes into nodes: an AS has one in each region that holds it. Without regions the two are the same.

/** @import {AS, Border, Fault, Link, Picture} from './api.js' */
/**
 * A Ref names a node. With no region it is that of the home of the AS `beside`, or else of its own.
 * @typedef {{asn: number, region?: string, beside?: number}} Ref
 * @typedef {AS & {key: string, region: string, away: boolean}} Node
 * @typedef {{a: Node, b: Node, rel: Link['rel'], fault: Fault, border: boolean}} Edge
 */

/** The home of each AS seen so far. Empty without regions. @type {Map<number, string>} */
export const homes = new Map();
/** The region of a looking glass. */
let local = '';

/** @type {(ref: Ref) => string} */
export function keyOf({ asn, region, beside }) {
  const name = region || local || homes.get(beside ?? asn);
  return homes.has(asn) && name !== homes.get(asn) ? `${asn}@${name}` : `${asn}`;
}

/** @type {(a: string, b: string) => string} */
export const linkId = (a, b) => `link-${[a, b].sort((p, q) => parseInt(p) - parseInt(q) || (p < q ? -1 : 1)).join('-')}`;

/** @type {<T>(path: T[]) => T[][]} */
export const hops = (path) => path.slice(1).map((to, i) => [path[i], to]);

/** @type {(border: Border) => Ref[]} */
export const endsOf = ({ a, a_region, b, b_region }) => [{ asn: a, region: a_region }, { asn: b, region: b_region }];

/** @type {(picture: Picture) => {nodes: Node[], edges: Edge[]}} */
export function expand({ ases, links, regions, borders, self, region: own }) {
  local = self && regions ? own : '';
  for (const { asn, home } of ases) if (home) homes.set(asn, home);
  const byASN = new Map(ases.map((as) => [as.asn, as]));
  /** @type {Map<string, Node>} */
  const nodes = new Map();
  /** @type {Edge[]} */
  const edges = [];
  for (const { name, ases: held } of regions ?? [{ name: '', ases: [...byASN.keys()] }]) {
    const here = new Map(held.map((asn) => {
      const as = /** @type {AS} */ (byASN.get(asn));
      return [asn, { ...as, key: keyOf({ asn, region: name }), region: name, away: name !== as.home }];
    }));
    for (const node of here.values()) nodes.set(node.key, node);
    for (const link of links ?? []) {
      const [a, b] = [here.get(link.a), here.get(link.b)];
      if (a && b) edges.push({ ...link, a, b, border: false });
    }
  }
  for (const border of borders ?? []) {
    const [a, b] = endsOf(border).map((end) => nodes.get(keyOf(end)));
    if (a && b) edges.push({ a, b, rel: a.asn === b.asn ? 'p2patt' : 'p2p', fault: border.fault, border: true });
  }
  return { nodes: [...nodes.values()], edges };
}

/** Returns a path as text. With regions, it names each one that the path enters. @param {Ref[]} path */
export const spell = (path) => path
  .map(({ asn, region }, i) => (i > 0 && region !== path[i - 1].region ? `${asn}@${region}` : `${asn}`)).join(' › ');
