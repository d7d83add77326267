import { buildRequest } from './api-request.ts';
import { parse, type Subcommand } from './arguments.ts';
import { CALL_FLAGS, callSettings, needsApprovalUnder } from './call-settings.ts';
import { type Field, parseField } from './fields.ts';
import { openDestination } from './output/download.ts';
import { ReplyWriter } from './output/reply-writer.ts';
import { WriteLog } from './write-log.ts';

const options = {
  ...CALL_FLAGS,
  method: { type: 'string', short: 'X' },
  'raw-field': { type: 'string', short: 'f', multiple: true },
  field: { type: 'string', short: 'F', multiple: true },
  input: { type: 'string' },
  header: { type: 'string', short: 'H', multiple: true },
  include: { type: 'boolean', short: 'i' },
  output: { type: 'string', short: 'o' },
  location: { type: 'boolean', short: 'L' },
  paginate: { type: 'boolean' },
} as const;

type Parsed = ReturnType<typeof parse<typeof options>>;

/** -f and -F together, in the order in which they were typed. */
function fieldsIn({ tokens }: Parsed): Field[] {
  return tokens.flatMap((token) => {
    if (token.kind !== 'option' || (token.name !== 'field' && token.name !== 'raw-field')) return [];
    return parseField(token.rawName, token.value ?? '', token.name === 'field');
  });
}

export const api: Subcommand = {
  help: `applixure api TARGET [flags]
  Sends one request and prints the reply. TARGET is NAME/path or a whole address, under
  one of the APIs that "applixure status" lists.

  -X, --method METHOD        GET unless given
  -f, --raw-field KEY=VALUE  A query parameter on GET and HEAD, otherwise a string in a JSON body
                             or a form. In JSON, key[] makes a list and key[sub] an object
  -F, --field KEY=VALUE      The same, but numbers, true, false and null keep their type
  --input FILE               The body, or - for standard input. JSON unless -H gives another type
  -H, --header "NAME: VALUE" A header. -f, -F and -H can be repeated
  -i, --include              Print the status line and headers first
  -o, --output FILE          Save the body there, if the request succeeds
  -L, --location             Also follow a redirect to another server, without the token, and a 303
  --paginate                 Print each page of a list and a newline. Fails if the list could be short
  --timeout SECONDS          How long the server may be silent (60), and the longest Retry-After to obey (30)
  --dry-run                  Show a write, and do not send it. Reads go through
  --verbose                  Show the account, each request and each reply's headers
  --scope NAME               A scope to ask for. One that is not granted is named. Can be repeated

  Example: applixure api workflow/accounts/42/users/unmapped`,
  options,

  async run(args, io) {
    const parsed = parse(args, options, ['TARGET, such as NAME/path']);
    const { location, paginate, include = false, output = '-' } = parsed.values;
    const settings = callSettings(parsed.values, io);
    const { choice, scopes, isDryRun } = settings;
    const { method, header: headers = [], input } = parsed.values;
    const [target = ''] = parsed.operands;
    const request = await buildRequest({ target, method, headers, fields: fieldsIn(parsed), input }, io);
    const needsApproval = needsApprovalUnder(settings, request);
    request.options = { ...settings.options, location, paginate, needsApproval };
    const log = settings.logPath ? new WriteLog(settings.logPath, io.err) : undefined;
    const backend = await io.openBackend();
    const destination = output === '-' ? undefined : openDestination(output, io);
    const writer = new ReplyWriter(request, { includesHead: include, destination, isDryRun, log }, io);
    try {
      await writer.finish(backend.api(choice, { scopes, request, listener: writer }));
    } finally {
      destination?.discard();
    }
  },
};
