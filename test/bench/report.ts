function quantile(values, share) {
  return [...values].sort((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

const median = (values) => quantile(values, 0.5);
export const spread = (values) => `median ${median(values).toFixed(2)} ms, p99 ${quantile(values, 0.99).toFixed(2)} ms`;

export function report(measure, met, ...lines) {
  console.log(`\n${met ? 'met   ' : 'MISSED'} ${measure}\n${lines.map((line) => `         ${line}`).join('\n')}`);
}

export function compare(measure, target, [ownName, own], [otherName, other]) {
  const ratio = median(own) / median(other);
  report(
    measure,
    ratio <= (target ?? Infinity),
    `${ownName}: ${spread(own)}`,
    `${otherName}: ${spread(other)}`,
    `${ratio.toFixed(3)} times, ${target ? `at most ${target}` : 'with no target'} (${own.length} samples each)`,
  );
}

/** Runs each side in turn, and gives the times of each. */
export async function inTurn(rounds, sides) {
  const times = sides.map(() => []);
  for (let turn = 0; turn < sides.length * rounds; turn++) {
    const start = performance.now();
    await sides[turn % sides.length]();
    times[turn % sides.length].push(performance.now() - start);
  }
  return times;
}
