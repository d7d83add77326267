import { buildRequest } from './api-request.ts';
import { type Io, parse } from './arguments.ts';
import { API_FLAGS, callSettings, needsApprovalUnder } from './call-settings.ts';
import { type Field, parseField } from './fields.ts';
import type { BodyDestination } from './output/download.ts';
import { ResponseWriter } from './output/response-writer.ts';
import type { WriteLog } from './write-log.ts';

type Parsed = ReturnType<typeof parse<typeof API_FLAGS>>;

/** Returns the -f and -F fields together, in the order in which they were typed. */
function fieldsIn({ tokens }: Parsed): Field[] {
  return tokens.flatMap((token) => {
    if (token.kind !== 'option' || (token.name !== 'field' && token.name !== 'raw-field')) return [];
    return parseField(token.rawName, token.value ?? '', token.name === 'field');
  });
}

// Opens the audit log. It is loaded on demand, like the code for -o, because it needs Node modules that a plain call
// does not.

async function openLog(path: string, io: Io): Promise<WriteLog> {
  const { WriteLog } = await import('./write-log.ts');
  return new WriteLog(path, io.err);
}

async function openOutputFile(path: string, io: Io): Promise<BodyDestination> {
  const { openDestination } = await import('./output/download.ts');
  return openDestination(path, io);
}

export async function runApi(args: string[], io: Io): Promise<void> {
  const parsed = parse(args, API_FLAGS, ['TARGET, such as NAME/path']);
  const { location, paginate, include = false, output = '-' } = parsed.values;
  const settings = callSettings(parsed.values, io);
  const { choice, scopes, isDryRun } = settings;
  const { method, header: headers = [], input } = parsed.values;
  const [target = ''] = parsed.operands;
  const request = await buildRequest({ target, method, headers, fields: fieldsIn(parsed), input }, io);
  const needsApproval = needsApprovalUnder(settings, request);
  request.options = { ...settings.options, location, paginate, needsApproval };
  const log = settings.logPath ? await openLog(settings.logPath, io) : undefined;
  const backend = await io.openBackend();
  const destination = output === '-' ? undefined : await openOutputFile(output, io);
  const writer = new ResponseWriter(request, { includesHead: include, destination, isDryRun, log }, io);
  try {
    await writer.finish(backend.api(choice, { scopes, request, listener: writer }));
  } finally {
    destination?.discard();
  }
}
