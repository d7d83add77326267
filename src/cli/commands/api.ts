import { type ApiListener, type ApiRequest, type Head, isRead, problemWith } from '../../api/request.ts';
import { type Field, fieldsAsJson, fieldsAsQuery, readInput } from '../body.ts';
import { Download } from '../download.ts';
import { printHead, printer, type Sink } from '../print.ts';
import { type Io, parse, ACCOUNT, accountChoice, SCOPE, scopeNames, type Subcommand, usage } from '../arguments.ts';

const options = {
  ...ACCOUNT,
  ...SCOPE,
  method: { type: 'string', short: 'X' },
  'raw-field': { type: 'string', short: 'f', multiple: true },
  field: { type: 'string', short: 'F', multiple: true },
  input: { type: 'string' },
  header: { type: 'string', short: 'H', multiple: true },
  include: { type: 'boolean', short: 'i' },
  output: { type: 'string', short: 'o' },
} as const;

type Parsed = ReturnType<typeof parse<typeof options>>;

function checkTarget(target: string): void {
  if (/^[a-z]:[\\/]/i.test(target)) {
    const fix = 'Leave out the first "/", or set MSYS_NO_PATHCONV=1.';
    throw usage(`The target is a Windows path. Git Bash makes one of an argument that starts with "/". ${fix}`);
  }
  // An unset shell variable, or a cut at "#", would aim a write at something else.
  if (!target.trim()) throw usage('The target is empty.');
  if (target.includes('#')) throw usage('A server never sees a "#" or what follows it. Write it as %23, or use -f.');
}

/** In the order in which they were typed. */
function fieldsIn({ tokens }: Parsed): Field[] {
  return tokens.flatMap((token) => {
    if (token.kind !== 'option' || (token.name !== 'field' && token.name !== 'raw-field')) return [];
    const [, key, value = ''] = /^([^=]+)=(.*)$/s.exec(token.value ?? '') ?? [];
    if (!key) throw usage(`${token.rawName} takes KEY=VALUE.`);
    return { key, value, typed: token.name === 'field' };
  });
}

async function prepare(parsed: Parsed, io: Io): Promise<ApiRequest> {
  const { input, header = [], method: given } = parsed.values;
  const [target = ''] = parsed.operands;
  checkTarget(target);
  const method = given?.toUpperCase() ?? 'GET';
  const reads = isRead(method);
  const fields = fieldsIn(parsed);
  const headers = header.map((line): [string, string] => {
    const [, name = '', value = ''] = /^([^:]*):[ \t]*(.*)$/s.exec(line) ?? [];
    return [name.trim(), value];
  });
  const problem = problemWith({ method, headers });
  if (problem) throw usage(problem);
  if (input !== undefined && reads) throw usage('--input needs -X with a method that takes a body, such as POST.');
  if (input !== undefined && fields.length) throw usage('Give the body with --input or with -f and -F, not both.');

  const type = headers.find(([name]) => name.toLowerCase() === 'content-type')?.[1];
  const isJson = type === undefined || /[/+]json\s*(;|$)/i.test(type);
  let body = fields.length && !reads ? fieldsAsJson(fields) : undefined;
  if (input !== undefined) body = await readInput(input, isJson, io.input);
  if (body && type === undefined) headers.push(['content-type', 'application/json']);
  const query = reads ? fieldsAsQuery(fields) : '';
  return { method, target, query, headers, body: body ?? new Uint8Array() };
}

/** Thrown to end a call whose reader wants no more, as `head` does. */
class ReaderIsDone extends Error {}

/** Sends a reply where it belongs: to the file of -o if the request succeeded, and else to standard output. */
class ReplyWriter implements ApiListener {
  private sink?: Sink;

  constructor(
    private readonly io: Io,
    private readonly includesHead: boolean,
    private readonly download?: Download,
  ) {}

  async sent(): Promise<void> {}

  async note(text: string): Promise<void> {
    if (this.io.err.isTerminal) await this.io.err.write(`${text}\n`);
  }

  async head(head: Head): Promise<void> {
    if (this.includesHead) await printHead(head, this.io.out);
    this.sink = this.download && head.status < 300 ? this.download.begin(head) : printer(head, this.io);
  }

  async body(bytes: Uint8Array): Promise<void> {
    const wantsMore = await this.sink?.write(bytes);
    if (!wantsMore) throw new ReaderIsDone();
  }

  async end(succeeded: boolean): Promise<void> {
    await this.sink?.end(succeeded);
  }
}

export const api: Subcommand = {
  help: `applixure api TARGET [flags]
  Sends one request and prints the reply. TARGET is NAME/path or a whole address, under
  one of the APIs that "applixure status" lists.

  -X, --method METHOD        GET unless given
  -f, --raw-field KEY=VALUE  A query parameter on GET and HEAD, otherwise a string in a JSON body
  -F, --field KEY=VALUE      The same, but numbers, true, false and null keep their type
  --input FILE               The body, or - for standard input. JSON unless -H gives another type
  -H, --header "NAME: VALUE" A header. -f, -F and -H can be repeated
  -i, --include              Print the status line and headers first
  -o, --output FILE          Save the body there, if the request succeeds
  --scope NAME               A scope that the token must have. Can be repeated

  Example: applixure api workflow/accounts/42/users/unmapped`,
  options,

  async run(args, io) {
    const parsed = parse(args, options, ['TARGET, such as NAME/path']);
    const { scope, include = false, output = '-' } = parsed.values;
    const choice = accountChoice(parsed.values, io.env);
    const scopes = scopeNames(scope);
    const request = await prepare(parsed, io);
    // Opened first, so that no request is made whose reply cannot be kept.
    const download = output === '-' ? undefined : new Download(output, io.err);
    const writer = new ReplyWriter(io, include, download);
    try {
      await io.backend.api(choice, { scopes, request, listener: writer });
      await writer.end(true);
    } catch (error) {
      if (error instanceof ReaderIsDone) return;
      await writer.end(false);
      throw error;
    } finally {
      download?.discard();
    }
  },
};
