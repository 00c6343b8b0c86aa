// The bridge's HTTP API. Paths are relative, so that the page also works below a proxy's prefix.

const TOKEN_KEY = 'bmsd-token';
const PATIENCE_MS = 15000;

export const storedToken = () =>
  sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY);

export function storeToken(token, isLasting) {
  (isLasting ? localStorage : sessionStorage).setItem(TOKEN_KEY, token);
}

export function forgetToken() {
  sessionStorage.removeItem(TOKEN_KEY);
  localStorage.removeItem(TOKEN_KEY);
}

// Never throws. Whatever went wrong, the result has an `error`; `code` is 0 without an answer.
export async function request(path, { method, body, token, patienceMs = PATIENCE_MS } = {}) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), patienceMs);

  try {
    const response = await fetch(`api/${path}`, {
      method,
      body: body && JSON.stringify(body),
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      signal: controller.signal,
    });

    return { ...(await response.json()), code: response.status };
  } catch {
    return { error: 'the gateway does not answer', code: 0 };
  } finally {
    clearTimeout(timer);
  }
}
