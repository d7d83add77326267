import { chromium } from 'playwright-core';
import { findBrowser } from '../../scripts/lib/browser.ts';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // Nothing but this computer is ever looked up.
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.*, EXCLUDE ::1',
];

// Leaving through `exit` lets the browser and the editors be stopped too.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export function launchChromium() {
  return chromium.launch({ args: FLAGS, executablePath: findBrowser() });
}
