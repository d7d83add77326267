// A seeded model of a batch against an unreliable API, and of a user who follows its advice until nothing is left.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { LineCall } from '../../src/command/batch/line-call.ts';
import { modelRuns } from '../support/model-runs.ts';
import { simulatedJob } from '../support/simulation/job.ts';
import { json, systemError } from '../support/simulation/server.ts';
import { allowed, runCommand } from '../support/simulation/terminal.ts';

/** What the API does with a write. `acts` says that it carries the write out. */
const BEHAVIOURS = {
  ok: { acts: true, answer: () => json({}) },
  seeOther: { acts: true, answer: () => json({}, 303, { location: 'result' }) },
  conflict: { acts: false, answer: () => json({}, 409) },
  limited: { acts: false, answer: () => json({}, 429, { 'retry-after': '1' }) },
  unavailable: { acts: false, answer: () => json({}, 503) },
  unavailableAfterActing: { acts: true, answer: () => json({}, 503) },
  resetBeforeActing: { acts: false, answer: () => Promise.reject(systemError('ECONNRESET')) },
  resetAfterActing: { acts: true, answer: () => Promise.reject(systemError('ECONNRESET')) },
  refused: { acts: false, answer: () => Promise.reject(systemError('ECONNREFUSED')) },
  tokenExpired: { acts: false, answer: () => json({}, 401) },
};

const scenarios = fc.record({
  source: fc.constantFrom('window', 'key'),
  /** Each line's device. Zero stands for a blank line. */
  devices: fc.array(fc.nat(12), { minLength: 5, maxLength: 30, size: 'max' }),
  /** For the first requests. The API is healthy afterwards. */
  behaviours: fc.array(fc.oneof(fc.constant('ok'), fc.constantFrom(...Object.keys(BEHAVIOURS))), {
    maxLength: 40,
    size: 'max',
  }),
  runs: fc.array(
    fc.record({
      width: fc.constantFrom(1, 2, 8, 32),
      keepsGoing: fc.boolean(),
      /** When the user presses Ctrl-C, in ms from the start. */
      interruptions: fc.array(fc.nat(1500), { maxLength: 2 }),
    }),
    { minLength: 1, maxLength: 4 },
  ),
});

async function startSource(source) {
  if (source === 'key') return simulatedJob();
  const parts = await allowed();
  const { world, win, client, run } = parts;
  world.configure({ apis: { workflow: 'https://auth.example/v1' } });
  return {
    ...parts,
    run: (line, env, io) => run(runCommand(line.split(' '), client, { env, clock: win.clock, ...io })),
  };
}

/** Returns the rules that were broken. */
async function play({ source, devices, behaviours, runs }) {
  const { world, server, api, run } = await startSource(source);
  const lineOf = (device, index) =>
    device ? JSON.stringify({ method: 'PUT', target: `workflow/devices/${device}`, body: index + 1 }) : '';
  const input = [Buffer.from(devices.map(lineOf).join('\n'))];
  const broken = new Set();
  const carriedOut = [];
  const coming = [...behaviours];
  /** By URL: the last line that the API saw in this run. */
  let lastLines;

  api.answer = ({ url, body, headers }) => {
    const line = Number(body);
    if (lastLines.get(url) > line) broken.add('the lines of one target changed their order');
    lastLines.set(url, line);
    const name = coming.shift() ?? 'ok';
    if (name === 'tokenExpired') server.accessTokens.get(headers.authorization.slice(7)).expires = 0;
    if (BEHAVIOURS[name].acts) carriedOut.push(line);
    return BEHAVIOURS[name].answer();
  };

  let lines = '1-';
  for (let count = 0; lines && count < 100; count++) {
    const { width, keepsGoing, interruptions } = runs[count % runs.length];
    const catchInterruptions = (listener) => {
      const cancels = (count < runs.length ? interruptions : []).map((ms) => world.time.after(ms, listener));
      return () => cancels.forEach((cancel) => cancel());
    };
    lastLines = new Map();
    const flags = `--parallel ${width}${keepsGoing ? ' --keep-going' : ''}${count ? ` --lines ${lines}` : ''}`;
    const { err } = await run(`batch - ${flags}`, {}, { input, catchInterruptions });
    // Requests that were cut off still reach the server.
    await world.pass(10_000);

    const summary = err.trimEnd().split('\n').at(-1);
    const advised = /--lines "(.+)"$/.exec(summary)?.[1] ?? [];
    const unknown = /carried out lines? ([\d, ]+), so check/.exec(summary)?.[1].split(', ') ?? [];
    lines = [advised, unknown.filter((line) => !carriedOut.includes(Number(line)))].flat().join();
  }

  for (const [index, device] of devices.entries()) {
    const times = carriedOut.filter((line) => line === index + 1).length;
    if (device && times !== 1) broken.add(times ? 'a line was carried out twice' : 'a line was lost');
  }
  return [...broken];
}

/** Each entry makes the batch record a wrong outcome, and names the rule that the model must then find broken. */
const FAULTS = {
  'a 303 counts as not carried out': ['a line was carried out twice', { status: 303, outcome: 'not-sent' }],
  'a 503 counts as not carried out': ['a line was carried out twice', { status: 503, outcome: 'not-sent' }],
  'a 409 counts as carried out': ['a line was lost', { status: 409, outcome: 'carried-out' }],
};

describe('a model of a batch against an unreliable API', function () {
  this.timeout(180_000);
  const { run } = LineCall.prototype;
  afterEach(() => (LineCall.prototype.run = run));

  it("carries out every line exactly once for a user who follows the batch's advice", () =>
    fc.assert(
      fc.asyncProperty(scenarios, async (scenario) => assert.deepEqual(await play(scenario), [])),
      { seed: 20_270_103, numRuns: modelRuns(400) },
    ));

  for (const [fault, [rule, { status, outcome }]] of Object.entries(FAULTS)) {
    it(`detects that ${rule} when ${fault}`, async () => {
      LineCall.prototype.run = async function () {
        const result = await run.call(this);
        return result.status === status ? { ...result, outcome } : result;
      };
      for (const scenario of fc.sample(scenarios, { seed: 1, numRuns: 100 })) {
        if ((await play(scenario)).includes(rule)) return;
      }
      assert.fail('The model found nothing.');
    });
  }
});
