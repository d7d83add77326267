// `npm run build:launcher`
import { buildLauncher, launcher } from './lib/launcher.ts';

buildLauncher(launcher);
