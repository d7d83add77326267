import assert from 'node:assert/strict';
import { api } from '../support/simulation/scripted-api.ts';
import { runCommand } from '../support/simulation/terminal.ts';

describe('the request of applixure api', () => {
  const post = (bytes, ...flags) =>
    api(['a/b', '-X', 'POST', '--input', '-', ...flags], { input: [Buffer.from(bytes)] });
  const JSON_TEXT = '{"name": "Zoë 😀",\r\n "id": 12345678901234567890}';

  it('sends the fields of a write as JSON with every digit intact, and never turns a read into a write', async () => {
    const fields = [
      '-F',
      'id=12345678901234567890',
      '-f',
      'n=1',
      '-F',
      'p=1.10',
      '-F',
      'zip=007',
      '-F',
      'x=null',
      '-f',
      'q=a="b"',
    ];
    const { request, body } = await api(['a/b', '-X', 'put', ...fields]);
    assert.equal(`${body}`, '{"id":12345678901234567890,"n":"1","p":1.10,"zip":"007","x":null,"q":"a=\\"b\\""}');
    assert.deepEqual(
      { method: request.method, headers: request.headers },
      { method: 'PUT', headers: [['content-type', 'application/json']] },
    );
    const read = await api(['a/b', ...fields], { input: { [Symbol.iterator]: assert.fail } });
    assert.deepEqual({ method: read.request.method, body: read.body }, { method: 'GET', body: undefined });
  });

  for (const [name, bytes] of Object.entries({
    'UTF-8': JSON_TEXT,
    'UTF-8 with a BOM': `\ufeff${JSON_TEXT}`,
    'UTF-8 with two': `\ufeff\ufeff${JSON_TEXT}`,
    'UTF-16, as Windows PowerShell writes it': Buffer.from(`\ufeff${JSON_TEXT}`, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\ufeff${JSON_TEXT}`, 'utf16le').swap16(),
  }))
    it(`converts a JSON body in ${name} to UTF-8`, async () => assert.equal(`${(await post(bytes)).body}`, JSON_TEXT));

  for (const [fields, json] of [
    ['labels[]=1 labels[]=two tracker[on]=false', '{"labels":[1,"two"],"tracker":{"on":false}}'],
    ['a[b][c]=1 a[b][d][]=2 empty[]', '{"a":{"b":{"c":1,"d":[2]}},"empty":[]}'],
    ['rows[][id]=1 rows[][name]=x rows[][id]=2', '{"rows":[{"id":1,"name":"x"},{"id":2}]}'],
    ['a[b=1 __proto__[x]=2 to=@no-such-file', '{"a[b":1,"__proto__":{"x":2},"to":"@no-such-file"}'],
  ]) {
    it(`builds the body ${json} from the fields ${fields}`, async () => {
      const { body } = await api(['a', '-X', 'POST', ...fields.split(' ').flatMap((field) => ['-F', field])]);
      assert.equal(`${body}`, json);
    });
  }

  it('encodes the fields as a form when the Content-Type is a form type', async () => {
    const type = ['-H', 'content-type: application/x-www-form-urlencoded; charset=utf-8'];
    assert.equal(
      `${(await api(['a', '-X', 'POST', '-f', 'a=1 ä', '-F', 'b[]=2', ...type])).body}`,
      'a=1%20%C3%A4&b%5B%5D=2',
    );
  });

  it('keeps a backslash and a tab in the target', async () => {
    assert.equal((await api(['lab/CORP\\o\tps', '-X', 'DELETE'])).request.target, 'lab/CORP%5Co%09ps');
  });

  it('prints the help for "help api", and sends nothing', async () => {
    const { code, out } = await runCommand(['help', 'api'], { api: assert.fail });
    assert.equal(code, 0);
    assert.match(out, /applixure api TARGET/);
  });

  for (const header of ['Content-Encoding: gzip', 'Content-Type: application/json; charset=utf-16']) {
    it(`sends the body unchanged when the header is ${header}`, async () => {
      const bytes = Buffer.from('\ufeff{}', 'utf16le');
      assert.deepEqual((await post(bytes, '-H', header)).body, bytes);
    });
  }

  it('sends a body that is not JSON unchanged', async () => {
    const bytes = Buffer.from([0xff, 0xfe, 0, 1]);
    assert.deepEqual((await post(bytes, '-H', 'Content-Type: image/png')).body, bytes);
  });

  for (const [name, bytes, message] of [
    ['a trailing comma', '{\n  "password": "hush",\n}', /not valid JSON at line 3, column 1/],
    ['a bare word', '{"a": hush}', /line 1, column 7 \(invalid symbol\)/],
    ['a comment', '{}\r\n// hush', /line 2, column 1/],
    ['a Windows code page', Buffer.from('{\n"a": "Zoë"}', 'latin1'), /at line 2, column 9\. Save it as UTF-8/],
    ['an archive', Buffer.from('PK\x03\x04\0\0\xff', 'latin1'), /If it is not JSON.*Content-Type/],
    ['broken JSON nested 20,000 deep', '['.repeat(20_000), /not valid JSON/],
    ['nothing', ' \n', /is empty/],
    ['33 MB', Buffer.alloc(33 << 20), /over the limit of 32 MB/],
  ]) {
    it(`rejects ${name} before anything is sent`, async () => {
      const { code, err, request } = await post(bytes);
      assert.deepEqual({ code, request }, { code: 2, request: undefined });
      assert.ok(!err.includes('hush'));
      assert.match(err, message);
    });
  }

  for (const [flags, message] of [
    [[], /takes one TARGET/],
    [['a', 'b'], /takes one TARGET/],
    [[''], /target is empty/],
    [['a#b'], /%23/],
    [['C:/Program Files/Git/api/v2'], /Git Bash/],
    [['a', '--input', 'body.json'], /--input needs -X/],
    [['a', '-X', 'POST', '--input', 'missing.json'], /"missing.json" cannot be read \(ENOENT\)/],
    [['a', '-X', 'POST', '--input', '-', '-f', 'a=b'], /not both/],
    [['a', '-X', 'POST', '-f', 'a=1', '-f', 'a=2'], /given twice.*KEY\[\]=VALUE/],
    [['a', '-X', 'POST', '-f', 'a=1', '-f', 'a[b]=2'], /with conflicting types/],
    [['a', '-X', 'POST', '-F', `body=@${process.execPath}`], /never reads a file.*--input.*use -f/],
    [['a', '-X', 'POST', '-f', 'a=1', '-H', 'Content-Type: multipart/form-data'], /curl -F/],
    [['a/b/..', '-X', 'DELETE'], /would write somewhere else/],
    [['a', '-f', 'a[]'], /Only a JSON body/],
    [['a', '-f', 'a'], /-f takes KEY=VALUE/],
    [['a', '-X', 'TRACE'], /method must be an HTTP method such as/],
    [['a', '-H', 'no colon'], /NAME: VALUE/],
    [['a', '-H', 'A: b\r\nHost: other.example'], /on one line/],
    [['a', '-H', 'Host: other.example'], /Host is set automatically/],
    [['a', '-H', 'authorization: Basic x'], /set automatically/],
    [['a', '--json'], /Unknown option/],
  ]) {
    it(`reports a usage error for the flags ${JSON.stringify(flags)}`, async () => {
      const { code, err, request } = await api(flags);
      assert.deepEqual({ code, request }, { code: 2, request: undefined });
      assert.match(err, message);
    });
  }
});
