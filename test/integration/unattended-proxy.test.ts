import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { fetchFor } from '../../src/unattended/proxy.ts';
import { close, listen } from '../support/sandbox/index.ts';

describe('plain HTTP with a key, and HTTP_PROXY set', () => {
  let proxy;
  afterEach(() => close(proxy));

  for (const host of ['localhost', '127.0.0.1', '127.0.0.2', '[::1]']) {
    it(`sends nothing for ${host} to the proxy`, async () => {
      const seen = [];
      proxy = createServer((request, response) => {
        seen.push(request.url);
        response.end();
      });
      const gone = createServer();
      const closedPort = await listen(gone);
      const fetch = fetchFor({ HTTP_PROXY: `http://127.0.0.1:${await listen(proxy)}` });
      await close(gone);

      const options = { method: 'POST', headers: {}, body: 'secret', signal: AbortSignal.timeout(3000) };
      await fetch(`http://${host}:${closedPort}/token`, options).catch(() => undefined);
      assert.deepEqual(seen, []);
    });
  }
});
