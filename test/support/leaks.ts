import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Window } from './window.ts';

/** The ways a marker could be written. Base64 depends on where in a longer text it starts. */
function spellings(marker) {
  const bytes = Buffer.from(marker);
  const shifted = [0, 1, 2].map((skip) => bytes.subarray(skip).toString('base64').slice(0, -4));
  const texts = [
    marker,
    encodeURIComponent(marker),
    encodeURIComponent(encodeURIComponent(marker)),
    marker.replaceAll('&', '&amp;'),
    bytes.toString('hex'),
    ...shifted.flatMap((text) => [text, text.replaceAll('+', '-').replaceAll('/', '_')]),
  ];
  return [...[...new Set(texts)].map((text) => Buffer.from(text)), Buffer.from(marker, 'utf16le')];
}

/** The name and content of each file in the editor's profile, logs included. */
export async function profileFiles(editor) {
  const entries = await readdir(editor.profile.home, { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  return Promise.all(paths.map(async (path) => [path, await readFile(path).catch(() => Buffer.alloc(0))]));
}

export async function extensionLog(editor) {
  return (await profileFiles(editor))
    .flatMap(([path, text]) => (path.endsWith('Applixure Account.log') ? `${text}` : []))
    .join('');
}

/** Searches all that the tests so far have left behind, for every token, code and secret in any encoding. */
export async function assertNoLeaks({ editor, win, markers, shown }) {
  const places = [
    ...(await profileFiles(editor)),
    ['server output', Buffer.from(editor.server.output())],
    ['errors and command results', Buffer.from(Window.said.join('\n'))],
    ['the screen', Buffer.from([...shown].join('\n'))],
    ['local storage', Buffer.from(await win.page.evaluate('JSON.stringify(localStorage)'))],
  ];
  assertNotIn(places, markers);
}

export function assertNotIn(places, markers) {
  const needles = [...markers].flatMap(spellings);
  const leaks = places.flatMap(([place, text]) =>
    needles.filter((needle) => text.includes(needle)).map((needle) => `${place}: ${needle}`),
  );
  assert.deepEqual(leaks, []);
}

/** Every token, code, verifier and secret that a sandbox has seen or made. */
export function markersOf({ requests, issued, presented, callbacks, clients, keys }) {
  return [
    ...issued,
    ...presented,
    ...Object.values({ ...clients, ...keys }),
    ...callbacks.map((callback) => new URL(callback).searchParams.get('code')),
    ...requests.flatMap(({ params, headers }) => [params.code_verifier, headers.authorization?.split(' ')[1]]),
  ].filter(Boolean);
}
