import type { AccountChoice, Backend } from '../../bridge/backend/backend.ts';
import { addressOf } from '../../core/api/exchange.ts';
import { baseOf, describedServer } from '../../core/servers/apis.ts';
import { parse, type Io } from '../arguments.ts';
import { BATCH_FLAGS, callSettings } from '../call-settings.ts';
import { tell } from '../output/output.ts';
import { BatchFile } from './batch-file.ts';
import { LineRunner } from './line-runner.ts';

/** Ties the batch to the account of its first line, and checks that every target is under that account's APIs. */
async function chooseForAll(
  file: BatchFile,
  firstTarget: string,
  choice: AccountChoice,
  backend: Backend,
): Promise<AccountChoice> {
  const { pin, providerId, serverUrl, apis } = await backend.destination(choice, firstTarget);
  const server = describedServer(providerId, serverUrl, apis);
  const checkedBases = new Set<string | undefined>();
  for (const { number, request } of file.lines()) {
    const base = baseOf(
      file.checking(number, () => addressOf(request.target, server)),
      server,
    );
    if (!checkedBases.has(base)) await backend.destination({ ...choice, pin }, request.target);
    checkedBases.add(base);
  }
  return { ...choice, pin };
}

export async function runBatch(args: string[], io: Io): Promise<void> {
  const { values, operands } = parse(args, BATCH_FLAGS, ['FILE, or - for standard input']);
  const settings = callSettings(values, io);
  const file = await BatchFile.read(operands[0] ?? '', io.input);
  let firstTarget: string | undefined;
  let total = 0;
  for (const { request } of file.lines()) {
    firstTarget ??= request.target;
    total++;
  }
  if (firstTarget === undefined) return tell(io.err, 'applixure: The batch is empty, so nothing was sent.');

  const backend = await io.openBackend();
  const choice = await chooseForAll(file, firstTarget, settings.choice, backend);
  await new LineRunner(total, { ...settings, choice, keepsGoing: !!values['keep-going'] }, io).run(
    file.lines(),
    backend,
  );
}
