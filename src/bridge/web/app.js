// Asks for the status once a second, and hands it to the page that is showing.

import { request } from './api.js';
import { showCells } from './cells.js';
import { byId, update } from './dom.js';
import { showEvents, showTrip } from './events.js';
import { showHistory } from './history.js';
import { showNotices, stateOf } from './notices.js';
import { showOverview } from './overview.js';
import { showSettings } from './settings.js';

const POLL_MS = 1000;
const STATUS_PATIENCE_MS = 4000;

// Each takes the status and { isEntering, argument }. Those marked `live` in the HTML need bmsd.
const pages = new Map([
  ['now', showOverview],
  ['cells', showCells],
  ['history', showHistory],
  ['events', showEvents],
  ['trip', showTrip],
  ['settings', showSettings],
]);

// null while nothing is known either way.
let status = null;
let shownAddress = null;

function showHeader(page) {
  const tab = page === 'trip' ? '#events' : `#${page}`;
  const name = status?.bridge?.name ?? byId('name').textContent;
  const state = stateOf(status);

  for (const link of document.querySelectorAll('nav a')) {
    link.setAttribute('aria-current', link.hash === tab ? 'page' : 'false');
  }
  update(byId('name'), name);
  document.title = `${name} · ${state.textContent}`;
  update(byId('state'), state);
}

function render() {
  const [asked, argument] = location.hash.slice(1).split('/');
  const page = pages.has(asked) ? asked : 'now';
  const isLive = status !== null && !status.error;
  const canShow = isLive || !byId(`page-${page}`).classList.contains('live');

  document.body.dataset.page = page;
  showHeader(page);
  showNotices(status);
  for (const name of pages.keys()) {
    byId(`page-${name}`).hidden = name !== page || !canShow;
  }

  if (canShow) {
    pages.get(page)(status, { isEntering: shownAddress !== location.hash, argument });
  }
  shownAddress = canShow ? location.hash : null;
}

async function poll() {
  try {
    if (!document.hidden) {
      status = await request('status', { patienceMs: STATUS_PATIENCE_MS });
      render();
    }
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

// A phone that comes out of a pocket must not show what was true when it went in.
document.addEventListener('visibilitychange', () => {
  status = null;
  render();
});

window.addEventListener('hashchange', () => {
  render();
  window.scrollTo(0, 0);
});

render();
poll();
