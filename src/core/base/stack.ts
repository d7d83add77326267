// The frames of a stack trace, without the error's message, which could quote a secret.
import { version } from '../../../package.json';

/** Matches a stack frame, such as "    at name (/folder/file.cjs:12:345)". */
const FRAME = /^\s+at (?:(.+?) \()?(.+:\d+:\d+)\)?$/;

/**
 * Returns an error's stack frames. Each keeps only its file name, because the folder can reveal the user's name. `npm
 * run locate` maps the frames to the source.
 */
export function framesOf(error: unknown): string[] {
  if (!(error instanceof Error) || !error.stack) return [];
  const withoutMessage = error.stack.replace(error.message, '');
  return withoutMessage.split('\n').flatMap((line) => {
    const [, name = '<anonymous>', place] = FRAME.exec(line) ?? [];
    return place ? `at ${name} (${place.replace(/^.*[/\\]/, '')})` : [];
  });
}

/** The text for a bug report. It names the version, as frames mean something only with that version's source maps. */
export function describeFrames(frames: readonly string[]): string {
  return [`Stack of the unexpected error, in version ${version}:`, ...frames].join('\n    ');
}
