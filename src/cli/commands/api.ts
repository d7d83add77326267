import { type ApiRequest, onlyReads, timeoutMs, problemWith, UNKNOWN_OUTCOME } from '../../api/request.ts';
import { isCommandError, commandError } from '../../ipc/messages.ts';
import { type Field, fieldsAsJson, fieldsAsQuery, readInput } from '../body.ts';
import { Download } from '../download.ts';
import { printHead, printer, type Sink } from '../print.ts';
import { type Io, parse, PROVIDER, providerId, SCOPE, scopeNames, type Subcommand, usage } from '../arguments.ts';
import { ANSWER_MS, type Answers, FROZEN } from '../window-backend.ts';

const options = {
  ...PROVIDER,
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

async function prepare(parsed: Parsed, io: Io): Promise<{ request: ApiRequest; body?: Uint8Array }> {
  const { provider, scope, input, header = [], method: given } = parsed.values;
  const [target = ''] = parsed.operands;
  checkTarget(target);
  const method = given?.toUpperCase() ?? 'GET';
  const reads = onlyReads(method);
  const fields = fieldsIn(parsed);
  const scopes = scopeNames(scope);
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
  const common = { provider: providerId(provider), scopes, method, target, query, headers };
  return { request: { command: 'api', ...common, bodyBytes: body?.length ?? 0 }, body };
}

/** Undefined if the window went away at a moment when the request can safely be made again. */
async function receive(answers: Answers, request: ApiRequest, include: boolean, io: Io, download?: Download) {
  let sink: Sink | undefined;
  let mayHaveActed = false;
  try {
    for (;;) {
      const answer = await answers.next(timeoutMs(request) + ANSWER_MS);
      if (!answer) break;
      const { sent, note, head, bytes, done } = answer;
      if (sent !== undefined) mayHaveActed = sent && !onlyReads(request.method);
      if (note && io.err.isTerminal) await io.err.write(`${note}\n`);
      if (head && include) await printHead(head, io.out);
      if (head) sink = download && head.status < 300 ? download.begin(head) : printer(head, io);
      const chunk = bytes ? await answers.bytes(bytes) : undefined;
      if (chunk && !(await sink?.write(chunk))) return true;
      if (done) return (await sink?.end(true), true);
    }
    if (!sink && !mayHaveActed) return undefined;
    throw commandError(
      'failure',
      `The VS Code window closed during the call. ${mayHaveActed ? UNKNOWN_OUTCOME : 'Try again.'}`,
    );
  } catch (error) {
    await sink?.end(false);
    const frozen = isCommandError(error) && error.message === FROZEN;
    throw frozen && mayHaveActed ? commandError('failure', `${FROZEN} ${UNKNOWN_OUTCOME}`) : error;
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
    const { include = false, output = '-' } = parsed.values;
    const { request, body } = await prepare(parsed, io);
    // Opened first, so that no request is made whose reply cannot be kept.
    const download = output === '-' ? undefined : new Download(output, io.err);
    await io
      .ask(request, (answers) => receive(answers, request, include, io, download), body)
      .finally(() => download?.discard());
  },
};
