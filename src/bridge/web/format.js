// Figures and names as a person reads them. What is unknown is a dash.

export const UNKNOWN = '–';

export const isKnown = (value) => Number.isFinite(value);

export function figure(value, decimals = 0, unit = '') {
  if (!isKnown(value)) {
    return UNKNOWN;
  }
  const digits = Math.abs(value).toFixed(decimals);
  const sign = value < 0 && Number(digits) !== 0 ? '−' : '';

  return `${sign}${digits}${unit && `\u00a0${unit}`}`;
}

// Keeps null, which JavaScript would multiply as 0.
export const scaled = (value, factor) => (isKnown(value) ? value * factor : null);

export function power(watts) {
  return Math.abs(watts) >= 1000 ? figure(watts / 1000, 2, 'kW') : figure(watts, 0, 'W');
}

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);

  if (seconds < 60) {
    return figure(seconds, 0, 's');
  }
  if (minutes < 60) {
    return figure(minutes, 0, 'min');
  }
  if (minutes < 48 * 60) {
    const hours = figure(Math.floor(minutes / 60), 0, 'h');

    return minutes % 60 ? `${hours} ${figure(minutes % 60, 0, 'min')}` : hours;
  }
  return figure(minutes / 60 / 24, 0, 'days');
}

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// States, roles and faults are open sets, so none is looked up in a list.
export const words = (name) => capitalised(name.replaceAll('_', ' ').toLowerCase());

// A key, a path or the program's name at the start keeps its spelling.
export function sentence(text) {
  const startsWithWord = /^(?!bmsd)[a-z']+[ ,]/.test(text);

  return `${(startsWithWord ? capitalised(text) : text).replace(/\.$/, '')}.`;
}

export function moment(date) {
  return date.toLocaleString([], { dateStyle: 'medium', timeStyle: 'medium' });
}
