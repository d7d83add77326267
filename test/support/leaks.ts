// Runs after the other files, and searches all that their flows left behind at trace level.
import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { KEY } from '../sandbox/index.ts';
import { collectMarkers, shared, useEditor } from '../support/fixture.ts';
import { until } from '../support/until.ts';
import { Window } from '../support/window.ts';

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

describe('secrets', () => {
  let win, editor, applixure;
  useEditor((parts) => ({ win, editor, applixure } = parts));

  it('appear in no log, file, error, command result or notification, in any encoding', async () => {
    await win.signIn();
    await win.signInWithKey(KEY);
    collectMarkers(applixure);

    const places = await until(async () => {
      const entries = await readdir(editor.profile.home, { recursive: true, withFileTypes: true });
      const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
      const files = await Promise.all(paths.map(async (path) => [path, await readFile(path)]));
      const logged = files.some(
        ([path, text]) => path.endsWith('Applixure Account.log') && text.includes('[debug] POST'),
      );
      assert.ok(logged, 'The editor wrote no debug log.');
      return files;
    });
    assert.ok(places.filter(([path]) => path.endsWith('.sealed')).length >= 2);
    places.push(
      ['server output', Buffer.from(editor.server.output())],
      ['errors and command results', Buffer.from(Window.said.join('\n'))],
      ['the screen', Buffer.from([...shared.shown].join('\n'))],
      ['local storage', Buffer.from(await win.page.evaluate('JSON.stringify(localStorage)'))],
    );

    const needles = [...shared.markers].flatMap(spellings);
    assert.ok(shared.markers.size >= 6 && shared.shown.size > 0);
    const leaks = places.flatMap(([place, text]) =>
      needles.filter((needle) => text.includes(needle)).map((needle) => `${place}: ${needle}`),
    );
    assert.deepEqual(leaks, []);
  });
});
