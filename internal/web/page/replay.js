// Replays a flood from the nodes' own events, a wave at a time.

import { byId, count, duration, html } from './dom.js';
import { mark, trace } from './marks.js';
import { fly } from './motion.js';

/** @import {Detail, Message, Picture} from './api.js' */

const waveMs = 750;
const longestMs = 9000;
let playing = new AbortController();

/** @type {(title: string, text: string) => void} */
const say = (title, text) => byId('outcome').replaceChildren(html('code', {}, title), ' ', text);

/** @param {Message} message */
const endsOf = ({ from, to, region }) => [{ asn: from, region }, { asn: to, region }];

/** Returns the nodes in each region or, if there are no regions, the ASes. @type {(ases: number[]|null, byRegion: Record<string, number[]>|null) => Parameters<typeof mark>[1]} */
function nodesOf(ases, byRegion) {
  const nodes = Object.entries(byRegion ?? {}).flatMap(([region, held]) => held.map((asn) => ({ asn, region })));
  return nodes.length > 0 ? nodes : ases ?? [];
}

/** Takes the last flood off the map. @type {(title: string, text: string) => void} */
export function reset(title, text) {
  playing.abort();
  playing = new AbortController();
  mark('noticed', []);
  mark('told', []);
  trace('news', []);
  byId('replay').hidden = true;
  say(title, text);
}

/** @type {(detail: Detail, picture: Picture) => string} */
function conclusion({ packets, updates, told, undisturbed, settle_ms, omitted }, { self }) {
  const sent = [packets && count(packets, 'control packet'), updates && count(updates, 'BGP UPDATE')].filter(Boolean).join(' and ')
    || 'No control packet';
  if (self) return `${sent} in or out of AS${self}.`;
  return [
    told ? `${sent} told ${count(told, 'AS', 'ASes')}.` : packets ? `${sent} never arrived.` : `${sent} was needed.`,
    undisturbed ? `${undisturbed} ${undisturbed === 1 ? 'was' : 'were'} never disturbed.` : updates ? '' : 'None was left undisturbed.',
    settle_ms ? `Settled in ${duration(settle_ms)}.` : '',
    omitted ? `The replay leaves out the last ${count(omitted, 'message')}.` : '',
  ].filter(Boolean).join(' ');
}

/**
 * @param {Detail} detail
 * @param {Picture} picture
 * @param {boolean} moving whether to show the packets on their way, or only the result
 */
export async function replay(detail, picture, moving) {
  reset(detail.title, 'Replaying…');
  const { signal } = playing;
  const messages = detail.messages ?? [];
  const waves = moving ? [...new Set(messages.map((m) => m.wave))].sort((a, b) => a - b) : [];
  mark('noticed', nodesOf(detail.noticed, detail.noticed_in));
  for (const wave of waves) {
    await fly(
      messages.filter((m) => m.wave === wave)
        .map((m) => ({ from: endsOf(m)[0], to: endsOf(m)[1], kind: m.down ? 'down' : m.up ? 'up' : 'record' })),
      Math.min(waveMs, longestMs / waves.length), signal);
    if (signal.aborted) return;
    const arrived = messages.filter((m) => m.wave <= wave);
    mark('told', arrived.map((m) => endsOf(m)[1]));
    trace('news', arrived.map(endsOf));
  }
  mark('told', nodesOf(detail.heard, detail.heard_in));
  trace('news', messages.map(endsOf));
  say(detail.title, conclusion(detail, picture));
  byId('replay').hidden = messages.length === 0;
}
