// Lists the events, newest first.

import { byId, count, duration, html, refill } from './dom.js';

/** @import {Summary} from './api.js' */

/** @param {Summary} entry */
function figures({ running, packets, updates, told, settle_ms }) {
  if (running) return 'settling…';
  return [count(packets, 'packet'), updates && count(updates, 'UPDATE'), `${told} told`, settle_ms && `settled in ${duration(settle_ms)}`].filter(Boolean).join(' · ');
}

/**
 * @param {Summary[]} entries
 * @param {number} selected an entry's id
 * @param {(entry: Summary) => void} choose
 */
export function list(entries, selected, choose) {
  byId('no-events').hidden = entries.length > 0;
  refill(byId('entries'), entries.toReversed().map((entry) => {
    const button = html('button', { id: `entry-${entry.id}`, class: 'card', 'aria-pressed': entry.id === selected },
      html('code', {}, entry.title),
      html('time', { datetime: entry.time }, new Date(entry.time).toLocaleTimeString('en-GB')),
      html('small', {}, figures(entry)),
      ...(entry.failures ?? []).map((failure) => html('small', { class: 'bad' }, failure)));
    button.addEventListener('click', () => choose(entry));
    return html('li', {}, button);
  }));
}
