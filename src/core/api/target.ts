import { CommandError, usageError } from './command-error.ts';
import { isWrite, type ApiRequest } from './request.ts';

function requirePlainPath(target: string): void {
  const [path = ''] = target.replace(/^https?:\/\//i, '').split('?');
  if (/\/(\.|%2e){1,2}(\/|$)/i.test(path)) {
    const problem = 'The target has "." or ".." as a part of its path, which would write somewhere else.';
    throw usageError(problem, 'Give the path itself.');
  }
  if (path.includes('//')) {
    const problem = 'The target has "//" in its path, which would write somewhere else.';
    throw usageError(problem, 'Check for an empty variable or a blank cell.');
  }
}

/**
 * Validates the target and keeps every character as typed. A URL parser would read a backslash as a slash, and drop
 * spaces and line breaks.
 */
export function checkedTarget(request: Omit<ApiRequest, 'body'>): string {
  const { target } = request;
  if (/^[a-z]:[\\/]/i.test(target)) {
    throw new CommandError({
      code: 'usage',
      problem: 'The target is a Windows path.',
      commandAdvice:
        'Git Bash turns an argument that starts with "/" into one. Leave out the first "/", or set MSYS_NO_PATHCONV=1.',
    });
  }
  // An unset shell variable, a "#" or a segment such as ".." would send a write to a different resource.
  if (!target.trim()) throw usageError('The target is empty.');
  if (target.includes('#')) throw usageError('A server never sees a "#" or what follows it. Write it as %23.');
  if (isWrite(request)) requirePlainPath(target);
  // An API's name may contain a space, because the name is not sent.
  const [, name = '', rest = ''] = /^(\/?[^/?]*(?=[/?]))?(.*)$/s.exec(target) ?? [];
  return name.replace(/[\\\t\r\n]/g, encodeURIComponent) + rest.replace(/[\\\0- ]/g, encodeURIComponent);
}
