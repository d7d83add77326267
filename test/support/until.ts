import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

/** Repeats `check` until it stops throwing and gives something other than false. */
export async function until(check, ms = 40_000, everyMs = 50) {
  for (const deadline = Date.now() + ms; ; await sleep(everyMs)) {
    try {
      const result = await check();
      if (result !== false) return result;
      throw new Error(`Never came true: ${check}`);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
