// Runs one of the command's programs with the bytecode that V8 compiled during an earlier call. Node's own compile
// cache saves only a third as much time, because it misses functions that are compiled after startup. The bytecode
// contains no data from any call.
import { mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';
import { cacheFolder } from '../bridge/places.ts';

/** A hash of the programs, which the build defines. V8 itself only checks the length of the source. */
declare const BUILD_ID: string;

/** The cache is code that this process runs, so it is used only in a folder that no other user can change. */
function cacheFileFor(name: string): string | undefined {
  try {
    const folder = cacheFolder();
    const { uid, mode } = statSync(dirname(folder));
    const isOwn = !process.getuid || (uid === process.getuid() && (mode & 0o022) === 0);
    return isOwn ? join(folder, `${name}-${process.arch}-${process.versions.v8}`) : undefined;
  } catch {
    return undefined;
  }
}

function readCache(file: string): Buffer | undefined {
  try {
    const contents = readFileSync(file);
    const isOfThisBuild = contents.toString('latin1', 0, BUILD_ID.length) === BUILD_ID;
    return isOfThisBuild ? contents.subarray(BUILD_ID.length) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(file: string, script: Script): void {
  const draft = `${file}.${process.pid}.draft`;
  try {
    if (!statSync(dirname(file), { throwIfNoEntry: false })) mkdirSync(dirname(file), 0o700);
    try {
      const contents = Buffer.concat([Buffer.from(BUILD_ID), script.createCachedData()]);
      writeFileSync(draft, contents, { flag: 'wx', mode: 0o600, flush: true });
      renameSync(draft, file);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch {
    // Without the cache, the next call only starts a little later.
  }
}

/**
 * Runs a program. `cacheName` separates uses of the program that run different code. Only a successful call writes the
 * cache.
 */
export function runProgram(path: string, cacheName: string): void {
  const file = cacheFileFor(cacheName);
  const cachedData = file === undefined ? undefined : readCache(file);
  // The wrapper has a line of its own, so that stack frames match the source map.
  const source = `(function (require, __dirname) {\n${readFileSync(path, 'utf8')}\n})`;
  const script = new Script(source, { filename: path, lineOffset: -1, cachedData });
  const isCached = cachedData && !script.cachedDataRejected;
  if (file && !isCached) process.once('exit', (code) => code === 0 && writeCache(file, script));
  const start = script.runInThisContext() as (load: NodeJS.Require, folder: string) => void;
  start(require, dirname(path));
}
