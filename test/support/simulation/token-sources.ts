import { simulatedJob } from './job.ts';
import { allowed, runCommand } from './terminal.ts';

/** The two sources from which the command gets its tokens. Each function starts one source with a simulated API. */
export const SOURCES = {
  async 'a window'({ withKey = false } = {}) {
    const parts = await allowed(withKey);
    const { world, client, run } = parts;
    world.configure({ apis: { workflow: 'https://api.example/v1' } });
    await run(world.windows[0].trustAll());
    return {
      ...parts,
      server: world.server,
      call: (line, env, more) => run(runCommand(line.split(' '), client, { env, clock: parts.win.clock, ...more })),
    };
  },
  async 'a key'() {
    const job = simulatedJob();
    return { ...job, call: job.run };
  },
};
