// Changes, and the dialog that asks for the token when one is refused.

import { forgetToken, request, storedToken, storeToken } from './api.js';
import { byId, update } from './dom.js';
import { sentence } from './format.js';

const UNAUTHORIZED = 401;
const dialog = byId('unlock');

dialog.addEventListener('submit', async (event) => {
  event.preventDefault();

  const token = byId('token').value.trim();
  const { error } = await request('token', { method: 'POST', token });

  if (error) {
    update(byId('unlock-error'), sentence(error));
    byId('token').select();
  } else {
    storeToken(token, byId('remember').checked);
    dialog.close();
  }
});

byId('unlock-cancel').addEventListener('click', () => dialog.close());

async function askForToken() {
  forgetToken();
  update(byId('unlock-error'));
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener('close', resolve, { once: true }));
  byId('token').value = '';
  return storedToken();
}

export async function change(method, path, body) {
  const result = await request(path, { method, body, token: storedToken() });

  if (result.code !== UNAUTHORIZED) {
    return result;
  }

  const token = await askForToken();

  return token ? request(path, { method, body, token }) : { error: 'not done without the token' };
}
