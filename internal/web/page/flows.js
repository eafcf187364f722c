// Shows the running flows: their counts, the way that their datagrams take, and the ways that they took before.

import * as api from './api.js';
import { byId, count, duration, html, refill } from './dom.js';
import { mark, trace } from './marks.js';
import { hops, spell } from './nodes.js';

const pollMs = 200;
/** A flow whose datagrams have not arrived for this long is shown as held up. */
const heldMs = 150;
/** @type {api.Flow[]} */
let flows = [];
let following = false;

/** The ASes that the map must hold to show the flows. */
export const pinned = () => flows.flatMap(({ from, to, ways }) => [from, to, ...(ways ?? []).flatMap((w) => w.path.map((stop) => stop.asn))]);

/** @param {api.Flow} flow */
function card({ step, sent, arrived, missing, longest_gap_ms, silent_ms, traced, ways, returns, drop }) {
  const [now, ...before] = ways ?? [];
  const held = silent_ms > heldMs;
  const figures = [`${sent.toLocaleString('en')} sent`, `${(held ? sent - arrived : missing).toLocaleString('en')} missing`,
    `longest gap ${duration(longest_gap_ms)}`];
  /** @type {(name: string, text: string|false|null|undefined) => HTMLElement[]} */
  const line = (name, text) => (text ? [html('small', { class: name }, text)] : []);
  return html('li', { class: 'card' },
    html('code', {}, now && !drop ? spell(now.path) : step),
    ...line('figures', figures.join(' · ')),
    ...line('bad', drop ? `Dropped at AS${drop.at.asn}: ${drop.reason.replaceAll('_', ' ')}` : held && `Nothing for ${duration(silent_ms)}`),
    ...line('back', returns && `Handed back: ${returns.map(spell).join(', ')}`),
    ...(drop ? ways ?? [] : before).flatMap((way) => line('before', `Before: ${spell(way.path)} (${count(way.datagrams, 'datagram')})`)),
    ...line('note', !traced && 'Its way is drawn only where the nodes run in one process. Send a probe to see one.'));
}

function show() {
  byId('flows').hidden = byId('legend-flow').hidden = byId('legend-former').hidden = flows.length === 0;
  byId('legend-returned').hidden = !flows.some((flow) => flow.returns);
  refill(byId('flow-list'), flows.map(card));
  // A flow that is being dropped has no way now.
  const current = flows.flatMap(({ ways, drop }) => (drop ? [] : (ways ?? []).slice(0, 1)));
  trace('flow', current.flatMap((way) => hops(way.path)));
  trace('former', flows.flatMap(({ ways }) => (ways ?? []).slice(0, 2)).flatMap((way) => hops(way.path)));
  trace('returned', flows.flatMap(({ returns }) => returns ?? []));
  mark('dropping', flows.flatMap(({ drop }) => (drop ? [drop.at] : [])));
}

/** Polls until no flow runs. @param {() => Promise<void>} redraw called when pinned() has changed */
export async function follow(redraw) {
  if (following) return;
  following = true;
  try {
    do {
      const before = `${pinned()}`;
      flows = await api.flows();
      show();
      if (`${pinned()}` !== before) await redraw();
      if (flows.length > 0) await new Promise((resolve) => setTimeout(resolve, pollMs));
    } while (flows.length > 0);
  } finally {
    following = false;
  }
}
