// Debian's own Chromium, which the tests prefer to the third-party build in `@sparticuz/chromium`.
import { requirePackages } from './debian.ts';

requirePackages('.ci/run', ['chromium'], 'The tests go on with the browser that `npm test` finds.');
