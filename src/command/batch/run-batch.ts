import type { AccountChoice, Backend } from '../../bridge/backend/backend.ts';
import { urlOfTarget } from '../../core/api/retrying-request.ts';
import { baseOf, describedServer, type ApiServer } from '../../core/servers/apis.ts';
import { parse, usage, type Io } from '../arguments.ts';
import { BATCH_FLAGS, callSettings } from '../call-settings.ts';
import { printLine } from '../output/output.ts';
import { BatchFile } from './batch-file.ts';
import { parseLineList, selectLines } from './line-list.ts';
import { LineQueue } from './line-queue.ts';
import { LineRunner } from './line-runner.ts';
import { LineTally } from './line-tally.ts';

const MAX_WIDTH = 32;

function parseWidth(typed = '1'): number {
  const width = /^\d+$/.test(typed) ? Number(typed) : 0;
  if (width >= 1 && width <= MAX_WIDTH) return width;
  throw usage(`--parallel takes a number from 1 to ${MAX_WIDTH}.`);
}

/** Ties the batch to the account of its first line, and checks that each target is under an API that may get its token. */
async function checkTargets(
  file: BatchFile,
  choice: AccountChoice,
  backend: Backend,
): Promise<{ choice: AccountChoice; server: ApiServer }> {
  const [firstLine] = file.lines();
  const firstTarget = firstLine?.request.target ?? '';
  const { pin, providerId, serverUrl, apis } = await backend.destination(choice, firstTarget);
  const pinned = { ...choice, pin };
  const server = describedServer(providerId, serverUrl, apis);
  const checkedBases = new Set<string | undefined>();
  for (const { number, request } of file.lines()) {
    const { target } = request;
    const url = file.checking(number, () => urlOfTarget(target, server));
    const base = baseOf(url, server);
    if (!checkedBases.has(base)) await backend.destination(pinned, target);
    checkedBases.add(base);
  }
  return { choice: pinned, server };
}

export async function runBatch(args: string[], io: Io): Promise<void> {
  const { values, operands } = parse(args, BATCH_FLAGS, ['FILE, or - for standard input']);
  const settings = {
    ...callSettings(values, io),
    keepsGoing: !!values['keep-going'],
    width: parseWidth(values.parallel),
  };
  const ranges = parseLineList(values.lines);
  const file = await BatchFile.read(operands[0] ?? '', io.input);
  const { numbers } = file;
  if (!numbers.length && !values.lines) return printLine(io.err, 'applixure: The batch is empty, so nothing was sent.');
  const selected = selectLines(numbers, ranges);

  const backend = await io.openBackend();
  const { choice, server } = await checkTargets(file, settings.choice, backend);
  const queue = new LineQueue(file.lines(selected), ({ request }) => urlOfTarget(request.target, server).href);
  const tally = new LineTally(numbers, selected, settings.isDryRun);
  await new LineRunner(queue, tally, { ...settings, choice }, backend, io).run();
}
