import { CommandError, usageError } from './command-error.ts';
import { isReadMethod } from './request.ts';

/** Keeps every character as typed. A URL parser would read a backslash as a slash, and drop spaces and line breaks. */
export function checkedTarget(target: string, method: string): string {
  if (/^[a-z]:[\\/]/i.test(target)) {
    throw new CommandError({
      code: 'usage',
      problem: 'The target is a Windows path.',
      commandAdvice:
        'Git Bash turns an argument that starts with "/" into one. Leave out the first "/", or set MSYS_NO_PATHCONV=1.',
    });
  }
  // An unset shell variable, a cut at "#" or a name like ".." would aim a write at something else.
  if (!target.trim()) throw usageError('The target is empty.');
  if (target.includes('#')) throw usageError('A server never sees a "#" or what follows it. Write it as %23.');
  const [path = ''] = target.split('?');
  if (!isReadMethod(method) && /\/(\.|%2e){1,2}(\/|$)/i.test(path)) {
    throw usageError(
      'The target has "." or ".." for a part of its path, which would write somewhere else. Give the path itself.',
    );
  }
  // An API's name can hold a space, and is not sent.
  const [, name = '', rest = ''] = /^(\/?[^/?]*(?=[/?]))?(.*)$/s.exec(target) ?? [];
  return name.replace(/[\\\t\r\n]/g, encodeURIComponent) + rest.replace(/[\\\0- ]/g, encodeURIComponent);
}
