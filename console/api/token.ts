const KEY = 'lakeport.token';

/** Fired when the token changes, or the service refuses it. */
export const TOKEN_EVENT = 'lakeport:token';

export function currentToken(): string | null {
  return sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
}

/** A token lasts as long as the tab, unless it is to be remembered. */
export function setToken(token: string | undefined, isRemembered = false): void {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
  if (token !== undefined) (isRemembered ? localStorage : sessionStorage).setItem(KEY, token);
  dispatchEvent(new Event(TOKEN_EVENT));
}
