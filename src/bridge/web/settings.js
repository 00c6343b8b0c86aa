// Every setting, and a form for each that bmsd lets the network change.

import { forgetToken, request, storedToken } from './api.js';
import { byId, html, prose, update } from './dom.js';
import { sentence, words } from './format.js';
import { change } from './unlock.js';

const ORIGINS = {
  default: 'The default',
  file: 'From the file',
  'run time': 'Changed at run time',
  counted: 'Counted by bmsd',
};

// By key. A row is made once and then brought up to date, so that typing in it is not disturbed.
const rows = new Map();
let lastEvent = null;
let isWritable = false;

function valueText(value, unit) {
  if (value === null || value === '') {
    return 'none';
  }

  const text = Array.isArray(value) ? `[${value.join(', ')}]` : String(value);

  return unit ? `${text}\u00a0${unit}` : text;
}

function detailsOf(setting) {
  const { unit, origin, range, remote_range: remote } = setting;
  const rangeText = ([lowest, highest]) => `${lowest} to ${valueText(highest, unit)}`;
  const isNarrower = remote && String(remote) !== String(range);

  return [
    (ORIGINS[origin] ?? origin) +
      (origin === 'run time' ? `, in place of ${valueText(setting.file_value, unit)}` : ''),
    setting.after_restart !== null && `${valueText(setting.after_restart, unit)} after a restart`,
    range && rangeText(range),
    isNarrower && `from here ${rangeText(remote)}`,
    setting.rec_instruction && `REC ${setting.rec_instruction}`,
  ].filter(Boolean).join(' · ');
}

class Row {
  constructor(setting) {
    const { key, unit } = setting;

    this.isEditable = isWritable && setting.remote_range !== null;
    this.details = html('p', { class: 'quiet details' });
    this.outcome = html('p', { role: 'status' });
    this.value = html('b');
    this.input = html('input', {
      'aria-label': `${key} ${unit}`,
      autocomplete: 'off',
      required: '',
    });
    this.reset = html('button', { type: 'button', 'aria-label': `Reset ${key}` }, 'Reset');

    const form = html('form', {},
      this.input,
      html('span', { class: 'unit-symbol' }, unit),
      html('button', { 'aria-label': `Save ${key}` }, 'Save'),
      this.reset);

    this.element = html('li', { id: `setting-${key}` },
      html('div', {}, html('h3', {}, key), html('p', {}, prose(setting.help)), this.details),
      this.isEditable ? form : this.value,
      this.outcome);

    this.reset.addEventListener('click', () => this.send('DELETE'));
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      this.send('PUT', { value: this.input.value.trim() });
    });
  }

  // The default value is what the field shows until somebody types in it.
  show(setting) {
    this.setting = setting;
    this.input.defaultValue = setting.value;
    this.reset.hidden = setting.origin !== 'run time';
    update(this.value, valueText(setting.value, setting.unit));
    update(this.details, detailsOf(setting));
  }

  async send(method, body) {
    update(this.outcome);

    const { error, settings } = await change(method, `settings/${this.setting.key}`, body);

    this.outcome.className = error ? 'error' : 'done';
    update(this.outcome, error ? ['Refused: ', prose(error)] : 'Saved, and in effect.');
    if (!error) {
      this.show(settings[0]);
      this.input.form.reset();
      this.input.focus();
    }
  }

  isWanted(search) {
    const { key, help, rec_instruction: instruction } = this.setting;

    if (search) {
      return `${key} ${help} ${instruction ?? ''}`.toLowerCase().includes(search);
    }
    return this.isEditable || !isWritable || byId('all-settings').checked;
  }
}

function filter() {
  const search = byId('search').value.trim().toLowerCase();

  for (const row of rows.values()) {
    row.element.hidden = !row.isWanted(search);
  }
  for (const card of byId('setting-list').children) {
    card.hidden = !card.querySelector('li:not([hidden])');
  }
}

function listFor(key) {
  const group = key.split('.')[0];
  const title = group === 'soc' ? 'State of charge' : words(group);

  if (!byId(`group-${group}`)) {
    byId('setting-list').append(html('section', { class: 'card' },
      html('h2', {}, title),
      html('ul', { id: `group-${group}` })));
  }
  return byId(`group-${group}`);
}

async function load() {
  const { error, settings } = await request('settings');
  const note = isWritable
    ? 'From here a protective limit can be tightened, but not loosened beyond the file.'
    : 'This gateway is read-only until `bridge.http.token_file` is set.';

  update(byId('settings-note'), prose(error ? sentence(error) : note));
  if (error) {
    lastEvent = null;
    return;
  }

  for (const setting of settings) {
    if (!rows.has(setting.key)) {
      rows.set(setting.key, new Row(setting));
      listFor(setting.key).append(rows.get(setting.key).element);
    }
    rows.get(setting.key).show(setting);
  }
  filter();
}

export function showSettings(status, { isEntering }) {
  if (isWritable !== status.bridge.writable) {
    isWritable = status.bridge.writable;
    rows.clear();
    update(byId('setting-list'));
  }
  byId('lock').hidden = !storedToken();
  byId('all-settings').parentElement.hidden = !isWritable;

  if (isEntering || status.last_event !== lastEvent) {
    lastEvent = status.last_event;
    load();
  }
}

byId('search').addEventListener('input', filter);
byId('all-settings').addEventListener('change', filter);
byId('lock').addEventListener('click', forgetToken);
