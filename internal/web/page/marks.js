// What the parts of the page have put on the map. Both the overview and the full drawing show it.

/** @import {Ref} from './nodes.js' */
/**
 * @typedef {'told'|'noticed'|'end'|'centre'|'found'|'dropping'} Mark
 * @typedef {'former'|'probed'|'spare'|'news'|'route'|'flow'|'returned'} Trace
 */

/** The nodes that have each mark. @type {Map<Mark, Ref[]>} */
export const marks = new Map();
/** The pairs of nodes whose links have each trace, from the lowest layer up. @type {Map<Trace, Ref[][]>} */
export const traces = new Map([
  ['former', []], ['probed', []], ['spare', []], ['news', []], ['route', []], ['flow', []], ['returned', []],
]);
/** @type {(() => void)[]} */
const painters = [];

/** @param {() => void} paint */
export const onMarked = (paint) => painters.push(paint);

/** @type {<K, V>(all: Map<K, V>, name: K, value: V) => void} */
function set(all, name, value) {
  if (JSON.stringify(all.get(name)) === JSON.stringify(value)) return;
  all.set(name, value);
  for (const paint of painters) paint();
}

/** Gives a mark to these nodes and no others. A number is an AS at home. @type {(name: Mark, nodes: (Ref|number)[]) => void} */
export const mark = (name, nodes) => set(marks, name, nodes.map((n) => (typeof n === 'number' ? { asn: n } : n)));

/** Traces the links between these pairs of nodes and no others. @type {(name: Trace, pairs: Ref[][]) => void} */
export const trace = (name, pairs) => set(traces, name, pairs);
