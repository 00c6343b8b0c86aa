// The history: its own page, and the last day on the first.

import { request } from './api.js';
import { calendarAxis } from './axes.js';
import { ChartGroup } from './chart.js';
import { byId, html, update } from './dom.js';
import { duration, sentence } from './format.js';
import { CELLS, CURRENT, POWER, SOC, TEMPERATURE, VOLTAGE } from './quantities.js';

const HOUR_S = 3600;
const DAY_S = 86400;
const RETRY_MS = 10000;
const LONGEST_REFRESH_MS = 300000;

// Keeps a group of charts filled from `read`, which is asked again when a new point is due.
function feed(charts, read) {
  let dueMs = 0;
  let latest = 0;

  return async (isUrgent) => {
    if (!isUrgent && performance.now() < dueMs) {
      return;
    }

    const turn = ++latest;

    dueMs = Infinity;
    const table = await read();

    // A slow answer for the year must not replace a later one for the hour.
    if (turn === latest) {
      const refreshMs = table.error ? RETRY_MS : Math.min(1000 * table.step_s, LONGEST_REFRESH_MS);

      dueMs = performance.now() + refreshMs;
      charts.show(table.error ? null : table);
    }
  };
}

// A gateway that has only just started has nothing to show of a day.
async function readRecent() {
  const day = await request(`history?span_s=${DAY_S}`);

  return day.rows?.[0]?.[0] < day.to_s - HOUR_S ? day : request(`history?span_s=${HOUR_S}`);
}

function noteOf(table) {
  if (table.error) {
    return sentence(table.error);
  }
  if (table.rows.length === 0) {
    return 'Nothing has been recorded in this time.';
  }
  return `A point for every ${duration(table.step_s)}. Point at a chart, or use the arrow keys.`;
}

async function readChosen() {
  const span = `span_s=${document.querySelector('#spans :checked').value}`;

  byId('history-csv').href = `api/history.csv?${span}`;

  const table = await request(`history?${span}${byId('followed-cell').value}`);

  update(byId('history-note'), noteOf(table));
  return table;
}

const allCharts = [SOC, POWER, CELLS, TEMPERATURE, CURRENT, VOLTAGE];
const feedRecent = feed(new ChartGroup(byId('recent'), [SOC, POWER], calendarAxis), readRecent);
const feedPage = feed(new ChartGroup(byId('history-charts'), allCharts, calendarAxis), readChosen);

function offerCells(units) {
  const options = units.flatMap(({ address, cells_v: cells }) =>
    cells.map((_, index) =>
      html('option', { value: `&unit=${address}&cell=${index + 1}` },
        `Unit ${address}, cell ${index + 1}`)));

  update(byId('followed-cell'), html('option', { value: '' }, 'Add a cell…'), options);
}

export function showRecent({ isEntering }) {
  feedRecent(isEntering);
}

export function showHistory(status, { isEntering }) {
  if (status?.units || byId('followed-cell').length === 0) {
    offerCells(status?.units ?? []);
  }
  feedPage(isEntering);
}

byId('spans').addEventListener('change', () => feedPage(true));
byId('followed-cell').addEventListener('change', () => feedPage(true));
