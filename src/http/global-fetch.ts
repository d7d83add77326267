import type { FetchOptions } from './network.ts';

/** One for each list of authorities, so that connections are kept. */
const dispatchers = new WeakMap<string[], object>();

async function dispatcherFor(ca: string[]): Promise<object> {
  // Not undici's index, which would install itself as the dispatcher of every other extension.
  const { default: Agent } = await import('undici/lib/dispatcher/agent.js');
  const dispatcher = dispatchers.get(ca) ?? new Agent({ connect: { ca } });
  dispatchers.set(ca, dispatcher);
  return dispatcher;
}

/** Looks `fetch` up at each call: VS Code replaces it with one that knows its proxy and the system's certificates. */
export async function globalFetch(url: string, { ca, headers, ...options }: FetchOptions): Promise<Response> {
  const dispatcher = ca && ({ dispatcher: await dispatcherFor(ca) } as RequestInit);
  // Left alone, fetch sends "accept-language: *", which some servers refuse.
  return fetch(url, { ...options, ...dispatcher, headers: { 'accept-language': 'en', ...headers } });
}
