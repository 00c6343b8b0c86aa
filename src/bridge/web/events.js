// The event log, and the minute before a trip.

import { request } from './api.js';
import { tripAxis } from './axes.js';
import { ChartGroup } from './chart.js';
import { byId, html, icon, update } from './dom.js';
import { moment, sentence, words } from './format.js';
import { CELLS, CURRENT, TEMPERATURE, VOLTAGE } from './quantities.js';

const TONES = { fault: 'warning', critical: 'alarm', latched: 'alarm', cleared: 'good' };
const TRIP_WINDOW = { from_s: -60, to_s: 0, step_s: 1 };

const tripCharts =
  new ChartGroup(byId('trip-charts'), [CELLS, CURRENT, VOLTAGE, TEMPERATURE], tripAxis);

let log = { events: [] };
let lastEvent = null;

const toneOf = (event) => (event.trip ? 'alarm' : TONES[event.kind] ?? 'neutral');

function eventItem(event) {
  const repeats = `${event.count} times since ${moment(new Date(event.first_time))}`;

  return html('li', { class: toneOf(event) },
    html('time', { datetime: event.time }, new Date(event.time).toLocaleTimeString()),
    html('span', { class: 'kind' }, icon(toneOf(event)), event.trip ? 'Trip' : words(event.kind)),
    html('p', {},
      event.message,
      event.count > 1 && html('small', {}, repeats),
      event.trip && html('a', { href: `#trip/${event.trip}` }, 'Show the minute before')));
}

function byDay(events) {
  const days = new Map();

  for (const event of events) {
    const day = new Date(event.time).toLocaleDateString([], { dateStyle: 'full' });

    days.set(day, [...(days.get(day) ?? []), event]);
  }
  return [...days];
}

function drawLog() {
  const isWanted = (event) => !byId('only-faults').checked || event.kind in TONES;
  const days = byDay((log.events ?? []).filter(isWanted).reverse());
  const cards = days.map(([day, events]) =>
    html('section', { class: 'card' }, html('h2', {}, day), html('ol', {}, events.map(eventItem))));

  update(byId('event-list'),
    days.length > 0 ? cards : html('p', {}, sentence(log.error ?? 'there are none')));
}

export async function showEvents(status, { isEntering }) {
  if (isEntering || log.error || status.last_event !== lastEvent) {
    lastEvent = status.last_event;
    log = await request('events');
    drawLog();
  }
}

export async function showTrip(status, { isEntering, argument }) {
  if (!isEntering) {
    return;
  }

  const number = Number(argument);

  update(byId('trip-head'), html('h2', {}, `Trip ${number}`));
  tripCharts.show(null);
  byId('trip-csv').href = `api/trips/${number}.csv`;

  const [recording, { events }] =
    await Promise.all([request(`trips/${number}`), request('events')]);
  const event = events?.find(({ trip }) => trip === number);

  update(byId('trip-head'),
    html('h2', {}, `Trip ${number}`, event && ` · ${moment(new Date(event.first_time))}`),
    html('p', {}, recording.error ?? event?.message));
  tripCharts.show(recording.error ? null : { ...recording, ...TRIP_WINDOW });
}

byId('only-faults').addEventListener('change', drawLog);
