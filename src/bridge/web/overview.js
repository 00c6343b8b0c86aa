// The first page: the battery at a glance.

import { cellBars } from './cells.js';
import { byId, facts, html, icon, prose, table, update } from './dom.js';
import { duration, figure, isKnown, power, scaled, sentence, words } from './format.js';
import { showRecent } from './history.js';

function meter(share, kind) {
  const filled = isKnown(share) ? Math.min(Math.max(share, 0), 1) : 0;

  return html('div', { class: `meter ${kind}`, '--share': filled.toFixed(3) });
}

// The bridge gives a time only while enough flows to tell one.
function flowOf(status) {
  if (isKnown(status.time_to_full_s)) {
    const isFull = status.time_to_full_s < 60;

    return ['Charging', isFull ? 'Nearly full' : `Full in ${duration(status.time_to_full_s)}`];
  }
  if (isKnown(status.time_to_empty_s)) {
    return ['Discharging', `Empty in ${duration(status.time_to_empty_s)}`];
  }
  return isKnown(status.current_a) ? ['At rest', ''] : ['Power', ''];
}

function chargeCard(status) {
  const [flow, outlook] = flowOf(status);
  const sigma = status.soc_sigma_percent;

  return [
    html('div', { class: 'headline' },
      html('div', {},
        html('h2', {}, 'State of charge'),
        html('p', { id: 'soc' }, figure(status.soc_percent), html('small', {}, '%')),
        isKnown(sigma) && html('p', { class: 'quiet' }, `± ${figure(2 * sigma, 0, '%')}`)),
      html('div', {},
        html('h2', {}, flow),
        html('p', { id: 'power' }, power(scaled(status.power_w, Math.sign(status.power_w)))),
        html('p', { id: 'outlook', class: 'quiet' }, outlook))),
    meter(scaled(status.soc_percent, 0.01), 'battery'),
    facts(
      ['Voltage', figure(status.voltage_v, 2, 'V')],
      ['Current', figure(status.current_a, 1, 'A')],
      ['Health', figure(status.soh_percent, 0, '%')],
      ['Cycles', figure(status.cycles)]),
  ];
}

// A rating holds until a setting is changed, which is no news.
const RATINGS = ['battery_rate', 'battery_maximum', 'inverter_rating'];

function whyLimited(limits, direction) {
  const explanation = sentence(limits[`${direction}_explanation`]);
  const clearsWhen = limits[`${direction}_clears_when`];

  if (!clearsWhen || RATINGS.includes(limits[`${direction}_reason`])) {
    return explanation;
  }
  return `${explanation} That ends when ${clearsWhen}.`;
}

function limit(status, direction, sign, bound) {
  const limitA = status.limits[`${direction}_a`];
  const limitV = status.limits[`${direction}_v`];

  return html('div', { class: 'limit' },
    html('h2', {}, `${words(direction)} limit`),
    html('p', {},
      html('strong', {}, figure(limitA, limitA > 0 && limitA < 10 ? 1 : 0, 'A')),
      html('span', { class: 'quiet' }, ` ${bound} ${figure(limitV, 1, 'V')}`)),
    meter(scaled(status.current_a, sign / limitA), 'use'),
    html('p', { class: 'why' }, prose(whyLimited(status.limits, direction))));
}

function chargerLimit({ charge_a: chargeA, explanation }) {
  return html('div', { class: 'limit' },
    html('h2', {}, 'Each charger is told'),
    html('p', {}, html('strong', {}, figure(chargeA, 1, 'A'))),
    html('p', { class: 'why' }, prose(sentence(explanation))));
}

function position(isClosed) {
  if (isClosed === null) {
    return html('span', { class: 'quiet' }, 'Not known');
  }
  return isClosed ? [icon('closed'), 'Closed'] : [icon('open'), 'Open'];
}

function contactorRow([role, { commanded, measured }]) {
  const disagrees = measured !== null && measured !== commanded;

  return html('tr', {},
    html('th', { scope: 'row' }, words(role)),
    html('td', {}, position(commanded)),
    html('td', { class: disagrees ? 'error' : null },
      position(measured),
      disagrees && icon('warning')));
}

function contactorCard(status) {
  const contactors = Object.entries(status.contactors ?? {});
  const since = `${words(status.state)} for ${duration(status.state_age_s)}.`;

  if (contactors.length === 0) {
    return [
      html('h2', {}, 'Contactors'),
      html('p', {}, 'There are none, so bmsd cannot disconnect this battery.'),
      html('p', { class: 'quiet' }, since),
    ];
  }
  return [
    html('h2', {}, 'Contactors'),
    table(['', 'Commanded', 'Measured'], contactors.map(contactorRow)),
    html('p', { class: 'quiet' },
      since,
      status.precharge !== 'none' && ` The precharge is ${status.precharge}.`,
      status.forced && ' A forced connection is under way.'),
  ];
}

export function showOverview(status, visit) {
  update(byId('charge'), chargeCard(status));
  update(byId('limits'),
    limit(status, 'charge', 1, 'up to'),
    limit(status, 'discharge', -1, 'down to'),
    status.charger && chargerLimit(status.charger));
  update(byId('contactors'), contactorCard(status));
  update(byId('bars'), cellBars(status));
  showRecent(visit);
}
