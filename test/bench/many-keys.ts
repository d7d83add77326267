// What `applixure status --check` costs with many API keys.
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { scheduledJob } from '../support/packaged-command.ts';
import { close, listen } from '../support/sandbox/index.ts';
import { succeeding } from './batch.ts';
import { inTurn, report } from './report.ts';

export async function manyKeys() {
  const server = createServer((request, response) =>
    request.resume().on('end', () => setTimeout(() => response.end('{"access_token":"a","expires_in":3600}'), 40)),
  );
  const serverUrl = `http://127.0.0.1:${await listen(server)}`;
  for (const count of [100, 500]) {
    const job = await scheduledJob(undefined, {}, { APPLIXURE_CLI_KEYS: 'keys.json', SECRET: 'hush' });
    const entry = (_, index) => [`Customer ${index}`, { keyId: `key-${index}`, secretVariable: 'SECRET', serverUrl }];
    await writeFile(
      join(job.home, 'keys.json'),
      JSON.stringify(Object.fromEntries(Array.from({ length: count }, entry))),
    );
    const [[first, second]] = await inTurn(2, [succeeding(job.run)('applixure status --check >/dev/null')]);
    const times = `${(first / 1000).toFixed(1)} s the first time, and then ${(second / 1000).toFixed(1)} s`;
    report(`status --check with ${count} keys, and a token endpoint 40 ms away`, true, times);
  }
  await close(server);
}
