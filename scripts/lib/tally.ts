/** The counts in Mocha's output. A command that failed without a failing test counts as one failure. */
export function tally(output, succeeded) {
  const count = (word) => Number(new RegExp(`(\\d+) ${word}`).exec(output)?.[1] ?? 0);
  return { passed: count('passing'), failed: succeeded ? 0 : count('failing') || 1 };
}
