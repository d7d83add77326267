import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

/** Repeats steps or assertions until they stop throwing, and gives their result. */
export async function retry(attempt, ms = 40_000, everyMs = 50) {
  for (const deadline = Date.now() + ms; ; await sleep(everyMs)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Repeats `check` until it gives a truthy value, and gives that. */
export function until(check, ms = undefined, everyMs = undefined) {
  const attempt = async () => {
    const result = await check();
    if (!result) throw new Error(`Never came true: ${check}`);
    return result;
  };
  return retry(attempt, ms, everyMs);
}
