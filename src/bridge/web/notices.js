// What is wrong, above every page, and the acknowledgement.

import { byId, html, icon, prose, update } from './dom.js';
import { duration, sentence, words } from './format.js';
import { change } from './unlock.js';

const OUTCOME_SHOWN_MS = 15000;

let acknowledgedMs = -Infinity;

const pill = (tone, text) => html('span', { class: `pill ${tone}` }, icon(tone), text);

export function stateOf(status) {
  if (status === null) {
    return pill('neutral', 'Asking…');
  }
  if (status.error) {
    return pill('alarm', 'No data');
  }
  if (status.faults.some((fault) => fault.opens)) {
    return pill('alarm', words(status.state));
  }
  if (status.faults.length > 0 || status.stale) {
    return pill('warning', words(status.state));
  }
  return pill(status.connected ? 'good' : 'neutral', words(status.state));
}

function notice(tone, title, tags, ...lines) {
  return html('section', { class: `notice ${tone}` },
    icon(tone),
    html('div', {},
      html('h2', {}, title, tags && html('small', {}, tags)),
      lines.map((line) => html('p', {}, prose(sentence(line))))));
}

function faultNotice(fault) {
  const tags = [
    fault.opens ? 'opens the contactors' : 'warning',
    fault.latched && 'latched',
    fault.rec_error && `error ${fault.rec_error}`,
    `for ${duration(fault.age_s)}`,
  ];

  return notice(fault.opens ? 'alarm' : 'warning', words(fault.name),
    tags.filter(Boolean).join(' · '),
    fault.message,
    `Clears when ${fault.clears_when}. ${fault.remedy}`);
}

const WAIT_TITLES = {
  plugged_in: 'Plugged in',
  retry: 'Waiting to try again',
  back_off: 'Waiting after repeated trips',
  charge_back_off: 'Charging waits after repeated trips',
  cooling: 'Waiting for the resistor',
  reconnect: 'Waiting to reconnect',
};

function waitNotice({ reason, message, remaining_s: remainingS }) {
  return notice('warning', WAIT_TITLES[reason] ?? words(reason),
    remainingS === null ? null : `${duration(Math.ceil(remainingS))} left`,
    message);
}

// An acknowledgement ends a back-off, also when no fault is left.
const backsOff = (status) => status.waits?.some((wait) => wait.reason.endsWith('back_off'));

// Whatever has a `trouble`, at any depth: devices come and go with the configuration.
function troubleNotices(parts) {
  const titleOf = (name) => (name === 'mqtt' ? 'MQTT' : words(name));

  return Object.entries(parts)
    .filter(([, part]) => part instanceof Object)
    .flatMap(([name, part]) => [
      part.trouble && notice('warning', titleOf(name), null, part.trouble),
      ...troubleNotices(part),
    ])
    .filter(Boolean);
}

function silenceNotice(status) {
  if (status.code === 0) {
    return notice('alarm', 'The gateway does not answer', null,
      'The network or the bridge is down. Protection needs neither. This page keeps trying.');
  }
  return notice('alarm', 'bmsd is unreachable', null,
    'There are no readings. If bmsd has stopped, it no longer holds the contactors closed.',
    status.error);
}

function noticesOf(status) {
  if (status.error) {
    return [silenceNotice(status), ...troubleNotices(status)];
  }

  const gravestFirst = [...status.faults].sort((first, second) => second.opens - first.opens);

  return [
    ...gravestFirst.map(faultNotice),
    ...(status.waits ?? []).map(waitNotice),
    status.stale && notice('warning', 'Readings are missing', null,
      'bmsd has no fresh reading for the figures that show a dash.'),
    ...troubleNotices(status),
  ].filter(Boolean);
}

export function showNotices(status) {
  const notices = status ? noticesOf(status) : [];
  const titles = notices.map((element) => element.querySelector('h2').firstChild.textContent);
  const canAcknowledge = status?.bridge?.writable &&
    (status.faults?.length > 0 || backsOff(status));
  const showsOutcome = performance.now() - acknowledgedMs < OUTCOME_SHOWN_MS;

  update(byId('notices'), notices);

  // A screen reader hears of each once, and not of every tick of its age.
  update(byId('announcement'), titles.join('. '));
  byId('acknowledging').hidden = !canAcknowledge && !showsOutcome;
  byId('acknowledged').hidden = !showsOutcome;
}

function outcomeOf({ error, cleared, only_silenced: isOnlySilenced, ended_back_off: hasEnded }) {
  if (error) {
    return sentence(error);
  }
  if (isOnlySilenced) {
    return 'The buzzer is silenced. To clear a latch from here, set `bridge.clear_latches`; ' +
      'or run `bmsctl ack` on the gateway.';
  }
  if (cleared.length === 0 && hasEnded) {
    return 'The wait after repeated trips has ended.';
  }
  if (cleared.length === 0) {
    return 'The buzzer is silenced. A fault stays for as long as its cause does.';
  }
  return `Cleared: ${cleared.map(words).join(', ').toLowerCase()}.`;
}

byId('acknowledge').addEventListener('click', async () => {
  const outcome = outcomeOf(await change('POST', 'ack'));

  acknowledgedMs = performance.now();
  byId('acknowledged').hidden = false;
  update(byId('acknowledged'), prose(outcome));
});
