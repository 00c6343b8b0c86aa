// Where a chart's ticks go, and what they say.

import { figure, moment } from './format.js';

const MINUTE_S = 60;
const HOUR_S = 3600;
const DAY_S = 86400;
const MONTH_S = 30 * DAY_S;

const TIME_STEPS_S = [
  ...[5, 10, 15, 30].map((minutes) => minutes * MINUTE_S),
  ...[1, 3, 6, 12].map((hours) => hours * HOUR_S),
  ...[1, 2, 4, 7, 14].map((days) => days * DAY_S),
  ...[1, 2, 3, 6].map((months) => months * MONTH_S),
];

// Round values that enclose the data. The first and the last are the ends of the axis.
export function valueTicks(lowest, highest) {
  const rough = (highest - lowest) / 4;
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 2.5, 5, 10].map((factor) => factor * magnitude).find((size) => size >= rough);
  const decimals = (step.toFixed(6).replace(/0+$/, '').split('.')[1] ?? '').length;
  const ticks = [];

  for (let index = Math.floor(lowest / step); index <= Math.ceil(highest / step); index++) {
    ticks.push({ at: index * step, label: figure(index * step, decimals) });
  }
  return ticks;
}

// By the local calendar, in which days and months differ in length.
function advance(date, stepS) {
  if (stepS >= MONTH_S) {
    date.setMonth(date.getMonth() + stepS / MONTH_S);
  } else if (stepS >= DAY_S) {
    date.setDate(date.getDate() + stepS / DAY_S);
  } else {
    date.setTime(date.getTime() + 1000 * stepS);
  }
}

function tickLabel(date, stepS) {
  if (stepS >= MONTH_S) {
    return date.toLocaleDateString([], { month: 'short' });
  }
  if (stepS >= DAY_S) {
    return date.toLocaleDateString([], { day: 'numeric', month: 'short' });
  }
  return date.toLocaleTimeString([], { hour: 'numeric', minute: '2-digit' });
}

function describeSpan({ from_s: fromS, to_s: toS }) {
  const hours = Math.round((toS - fromS) / HOUR_S);

  if (hours > 48) {
    return `Last ${Math.round(hours / 24)} days`;
  }
  return hours > 1 ? `Last ${hours} hours` : 'Last hour';
}

export const calendarAxis = {
  describeAll: describeSpan,
  describe: (timeS) => moment(new Date(1000 * timeS)),

  ticks(fromS, toS, most) {
    const stepS = TIME_STEPS_S.find((step) => (toS - fromS) / step <= most) ?? TIME_STEPS_S.at(-1);
    const date = new Date(1000 * fromS);
    const ticks = [];

    date.setHours(0, 0, 0, 0);
    if (stepS >= MONTH_S) {
      date.setMonth(0, 1);
    }
    for (; date <= 1000 * toS; advance(date, stepS)) {
      if (date >= 1000 * fromS) {
        ticks.push({ at: date / 1000, label: tickLabel(date, stepS) });
      }
    }
    return ticks;
  },
};

export const tripAxis = {
  restsAtEnd: true,
  describeAll: () => 'No readings',
  describe: (timeS) => (timeS < 0 ? `${figure(-timeS, 1, 's')} before the trip` : 'At the trip'),

  ticks: () => [-60, -45, -30, -15, 0].map((at) => ({
    at,
    label: at < 0 ? figure(at, 0, 's') : 'trip',
  })),
};
