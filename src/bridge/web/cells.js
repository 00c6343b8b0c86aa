// Every cell as a bar: upright on the first page, and in a table for each unit on the second.

import { byId, facts, html, table, update } from './dom.js';
import { figure, isKnown, scaled, words } from './format.js';

// Healthy cells differ by millivolts, which bars from zero hide and a tighter scale dramatises.
const LEAST_SCALE_V = 0.06;
const SCALE_STEP_V = 0.02;

function scaleOf(status) {
  const known = status.units.flatMap((unit) => unit.cells_v).filter(isKnown);
  const lowest = Math.min(...known);
  const highest = Math.max(...known);
  const margin = Math.max((LEAST_SCALE_V - (highest - lowest)) / 2, (highest - lowest) / 6);
  const bottom = Math.floor((lowest - margin) / SCALE_STEP_V) * SCALE_STEP_V;
  const top = Math.ceil((highest + margin / 2) / SCALE_STEP_V) * SCALE_STEP_V;

  return { bottom, top };
}

function cellsOf(status, unit, scale) {
  const { cell_min_v: minV, cell_max_v: maxV } = status.ratings;

  return unit.cells_v.map((voltage, index) => {
    const number = index + 1;
    const isAt = (place) => place?.unit === unit.address && place.cell === number;
    const isBeyond = isKnown(voltage) && (voltage < minV || voltage > maxV);
    const isBalancing = unit.balancing_cells.includes(number);
    const share = isKnown(voltage) ? (voltage - scale.bottom) / (scale.top - scale.bottom) : 0;
    const notes = [
      isBeyond && { mark: '!', text: 'beyond its limit', kind: 'beyond' },
      isAt(status.highest_cell) && { mark: '▲', text: 'highest', kind: 'extreme' },
      isAt(status.lowest_cell) && { mark: '▼', text: 'lowest', kind: 'extreme' },
      isBalancing && { mark: '', text: 'balancing', kind: 'balancing' },
    ].filter(Boolean);

    return {
      number,
      voltage,
      resistance: unit.resistances_ohm[index],
      mark: notes[0]?.mark,
      description: notes.map((note) => note.text).join(', '),
      attributes: {
        class: ['cell', ...notes.map((note) => note.kind)].join(' '),
        '--share': share.toFixed(3),
      },
    };
  });
}

function placeOf(status, place, noun) {
  if (!place) {
    return null;
  }
  return `${status.units.length > 1 ? `unit ${place.unit}, ` : ''}${noun} ${place[noun]}`;
}

function summary(status) {
  const balancing = status.units.flatMap((unit) => unit.balancing_cells).length;

  return facts(
    ['▲ Highest', figure(status.highest_cell_v, 3, 'V'),
      placeOf(status, status.highest_cell, 'cell')],
    ['▼ Lowest', figure(status.lowest_cell_v, 3, 'V'),
      placeOf(status, status.lowest_cell, 'cell')],
    ['Spread', figure(scaled(status.cell_spread_v, 1000), 0, 'mV')],
    ['Hottest', figure(status.hottest_c, 1, '°C'),
      placeOf(status, status.hottest_sensor, 'sensor')],
    ['Coldest', figure(status.coldest_c, 1, '°C'),
      placeOf(status, status.coldest_sensor, 'sensor')],
    ['Balancing', words(status.balancing), balancing > 0 && `${balancing} striped`]);
}

function scaleNote(scale) {
  const text = `Bars run from ${figure(scale.bottom, 2)} to ${figure(scale.top, 2, 'V')}.`;

  return isKnown(scale.bottom) && html('p', { class: 'quiet scale' }, text);
}

function unitTitle(unit) {
  const remarks = [unit.stale && 'no readings', unit.dropped && 'dropped'].filter(Boolean);

  return [`Unit ${unit.address}`, ...remarks].join(' · ');
}

// The first page

function uprightBar(cell) {
  const title = [`Cell ${cell.number}`, figure(cell.voltage, 3, 'V'), cell.description];

  return html('div', { ...cell.attributes, title: title.filter(Boolean).join(', ') },
    html('span', { class: 'mark' }, cell.mark),
    html('span', { class: 'value' }, figure(cell.voltage, 3)),
    html('span', { class: 'bar' }),
    html('span', { class: 'number' }, cell.number));
}

export function cellBars(status) {
  const scale = scaleOf(status);
  const isSingle = status.units.length === 1;
  const label = (unit) => `${unitTitle(unit)}. The page Cells has these bars as a table.`;

  const groups = status.units.map((unit) =>
    html('div', { class: 'group', role: 'img', 'aria-label': label(unit) },
      html('div', { class: 'upright' }, cellsOf(status, unit, scale).map(uprightBar)),
      !isSingle && html('p', {}, unitTitle(unit))));

  return [
    summary(status),
    html('div', { class: `groups ${status.units.length > 3 ? 'many' : 'few'}` }, groups),
    scaleNote(scale),
  ];
}

// The page of its own

function cellRow(cell) {
  return html('tr', cell.attributes,
    html('th', { scope: 'row' }, cell.number),
    html('td', { class: 'track' },
      html('span', { class: 'bar' }),
      html('span', { class: 'mark', 'aria-hidden': true }, cell.mark),
      html('span', { class: 'unseen' }, cell.description)),
    html('td', {}, figure(cell.voltage, 3)),
    html('td', { class: 'quiet' }, figure(scaled(cell.resistance, 1000), 2)));
}

function unitCard(status, unit, scale) {
  const sensors = unit.temperatures_c.map((value, index) =>
    [`Sensor ${index + 1}`, figure(value, 1, '°C')]);

  return html('section', { class: 'card unit' },
    html('h2', {}, unitTitle(unit)),
    table(['Cell', '', 'V', 'mΩ'], cellsOf(status, unit, scale).map(cellRow)),
    facts(
      ['Voltage', figure(unit.voltage_v, 2, 'V')],
      isKnown(unit.current_a) && ['Current', figure(unit.current_a, 1, 'A')],
      isKnown(unit.soc_percent) && ['Charge', figure(unit.soc_percent, 0, '%')],
      unit.contactor !== null && ['Contactor', unit.contactor ? 'Closed' : 'Open'],
      ...sensors,
      isKnown(unit.board_temperature_c) && ['Board', figure(unit.board_temperature_c, 1, '°C')]));
}

export function showCells(status) {
  const scale = scaleOf(status);

  update(byId('cell-summary'), summary(status), scaleNote(scale));
  update(byId('units'), status.units.map((unit) => unitCard(status, unit, scale)));
}
