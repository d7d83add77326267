// Sums what test/support/reporter.cjs has left. As a program, it does so for the folder in TEST_RESULTS.
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Inside the folder of a run of several suites, if this is part of one. */
export function newResultsFolder(parent = process.env.TEST_RESULTS ?? tmpdir()) {
  return mkdtempSync(join(parent, 'applixure-results-'));
}

function resultsIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.json'));
  return files.map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')));
}

/** A command that failed without a failing test, such as the linter, counts as one failure. */
export function noteFailedCommand(folder, command) {
  if (resultsIn(folder).some(({ failures }) => failures.length)) return;
  writeFileSync(
    join(folder, 'command.json'),
    JSON.stringify({ passed: 0, skipped: 0, failures: [`${command} failed.`] }),
  );
}

/** The failures come again, as a long log is read from its end. Gives the exit code. */
export function printResults(folder) {
  const results = resultsIn(folder);
  const sum = (name) => results.reduce((total, each) => total + each[name], 0);
  const failures = results.flatMap((each) => each.failures);
  for (const failure of failures) console.log(`\nFAILED: ${failure}`);
  console.log(`\n${sum('passed')} passed, ${failures.length} failed, ${sum('skipped')} skipped`);
  return failures.length ? 1 : 0;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [, , failedScripts] = process.argv;
  if (failedScripts) noteFailedCommand(process.env.TEST_RESULTS, `npm run${failedScripts}`);
  process.exitCode = printResults(process.env.TEST_RESULTS);
}
