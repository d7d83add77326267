import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { singleKey } from '../../../src/command/keys/key-accounts.ts';
import { readSettingsFile } from '../../../src/command/keys/settings-file.ts';

const SAVED = `// Zoë's settings
{
  "editor.tabSize": 2, /* another extension's: */ "other": { "applixure.serverUrl": "https://other.example" },
  "applixure.showSignInPrompt": false,
  "applixure.axway.serverUrl": "https://gateway.example",
  "applixure.axway.caFile": "työ/root.pem",
  "applixure.axway": { "apis": { "a": "https://a.example", }, },
  "applixure.axway.apis.b": "https://b.example",
}`;

/** The server that a single key would go to. */
async function serverOf(variables, provider) {
  const env = { APPLIXURE_CLI_KEY_ID: 'id', APPLIXURE_CLI_KEY_SECRET: 'hush', ...variables };
  return singleKey(env, await readSettingsFile(env), { provider }).server;
}

describe('the settings file of a key', () => {
  let folder;
  before(async () => (folder = await mkdtemp(join(tmpdir(), 'applixure-'))));
  after(() => rm(folder, { recursive: true }));

  async function read(content, provider = undefined) {
    await writeFile(join(folder, 'settings.json'), content);
    return serverOf({ APPLIXURE_CLI_SETTINGS: join(folder, 'settings.json') }, provider);
  }

  for (const encoding of ['latin1', 'utf16le']) {
    it(`rejects a settings file in ${encoding} without a byte order mark, and says where and how to fix it`, async () => {
      await assert.rejects(read(Buffer.from(SAVED, encoding)), /at line \d+, column \d+\. Save it as UTF-8\./);
    });
  }

  for (const [name, content] of Object.entries({
    'UTF-8': SAVED,
    'UTF-8 with a BOM and CRLF': `\ufeff${SAVED.replaceAll('\n', '\r\n')}`,
    'UTF-16': Buffer.from(`\ufeff${SAVED}`, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\ufeff${SAVED}`, 'utf16le').swap16(),
  })) {
    it(`reads a settings file in ${name}, and finds its caFile in the same folder`, async () => {
      const { url, caFile, settings } = await read(content);
      const apis = { a: 'https://a.example', b: 'https://b.example' };
      assert.deepEqual(
        { url, caFile, apis: settings.apis },
        { url: 'https://gateway.example', caFile: join(folder, 'työ', 'root.pem'), apis },
      );
    });
  }

  it("needs no settings file for Applixure's own server", async () => {
    assert.equal((await serverOf({}, undefined)).url, 'https://auth.applixure.com');
  });

  const BOTH = '{ "applixure.clientId": "a", "applixure.axway.serverUrl": "https://gateway.example" }';
  it('requires --provider when the settings file has several providers', async () =>
    assert.equal((await read(BOTH, 'axway')).url, 'https://gateway.example'));

  for (const [name, content, message, provider] of [
    ['does not parse', '{\n  "password": "hush" "a": 1 }', /settings\.json.*line 2, column 22 \(comma expected\)/],
    ['is empty', '', /not valid JSON at line 1/],
    ['holds a list', '[]', /must contain a JSON object/],
    ['is nested 20,000 deep', '['.repeat(20_000), /not valid JSON/],
    ['is over 4 MB', ' '.repeat(5 << 20), /is over 4 MB/],
    ['has several providers', BOTH, /--provider and one of: applixure, axway/],
    ['has an empty address', '{ "applixure.serverUrl": "" }', /server is empty.*applixure\.serverUrl/],
    ['has a wrong address', '{ "applixure.serverUrl": "http://auth.example" }', /must start with https/],
    ['lacks the provider', '{}', /not set.*applixure\.axway\.serverUrl/, 'axway'],
    [
      'misspells the server',
      '{ "applixure.axway.serverURL": "https://gateway.example" }',
      /would be sent to the default server/,
    ],
    ['has a short name', '{ "serverUrl": "https://test.example" }', /would be sent to the default server/],
    ['is for AtHoc', '{ "applixure.athoc.serverUrl": "https://athoc.example" }', /AtHoc has no API keys/],
  ]) {
    it(`reports a usage error if the settings file ${name}`, () =>
      assert.rejects(read(content, provider), { exitCode: 2, message }));
  }

  for (const [path, message] of [
    ['', /APPLIXURE_CLI_SETTINGS is empty/],
    ['missing.json', /"missing\.json" in APPLIXURE_CLI_SETTINGS cannot be read \(ENOENT\)/],
  ]) {
    it(`reports a usage error if the path of the settings file is "${path}"`, () =>
      assert.rejects(serverOf({ APPLIXURE_CLI_SETTINGS: path }, undefined), { exitCode: 2, message }));
  }
});
