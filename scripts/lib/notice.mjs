import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

async function licenceOf(folder) {
  const { name, license } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));
  const file = (await readdir(folder)).find((each) => /^licen[cs]e/i.test(each));
  const text = await readFile(join(folder, file), 'utf8');
  return `${name} (${license})\n\n${text.replaceAll('\r', '').trim()}\n`;
}

/** Writes NOTICE, with the licence of each library that has code in these builds of esbuild's. */
export async function writeNotice(metafiles) {
  const inputs = metafiles.flatMap(({ outputs }) =>
    Object.values(outputs).flatMap((output) => Object.entries(output.inputs)),
  );
  const used = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([path]) => path);
  const folders = new Set(used.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const licences = await Promise.all([...folders].sort().map(licenceOf));
  const notice = ['Applixure Account bundles these libraries. The build writes this file.\n', ...licences].join(
    '\n-----\n\n',
  );
  // Another build may be packing it.
  if (notice !== (await readFile('NOTICE', 'utf8'))) await writeFile('NOTICE', notice);
}
