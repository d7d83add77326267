import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/lib/paths.ts';

/** The code blocks in one language on a page of the manual. */
export function recipesIn(page, language) {
  const [, ...blocks] = readFileSync(join(root, 'docs', page), 'utf8').split(`\`\`\`${language}\n`);
  return blocks.map((rest) => rest.split(/\n *```/)[0]);
}
