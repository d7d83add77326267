// `npm run locate -- [FOLDER] < report.txt` prints a bug report with each stack frame mapped to its source line.
// FOLDER has the source maps of the version in the report. By default it is this checkout's `dist`.
import { existsSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { root } from './lib/paths.ts';

const folder = process.argv[2] ?? join(root, 'dist');

function toSource(place, file, line, column) {
  const path = join(folder, `${file}.map`);
  if (!existsSync(path)) return place;
  const map = new SourceMap(JSON.parse(readFileSync(path, 'utf8')));
  const { fileName, lineNumber, columnNumber } = map.findOrigin(Number(line), Number(column));
  return fileName ? `${fileName.replace('../', '')}:${lineNumber}:${columnNumber}` : place;
}

const report = await text(process.stdin);
process.stdout.write(report.replace(/([\w-]+\.cjs):(\d+):(\d+)/g, toSource));
