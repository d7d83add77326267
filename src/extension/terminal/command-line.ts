// Command lines in messages, which must work when they are pasted.
import { WINDOWS } from '../../bridge/places.ts';
import { shellQuote } from './launchers.ts';

/** The word for `text` in the shell with this path. */
export function quoteFor(shell: string, text: string, isWindows = WINDOWS): string {
  if (/^[\p{L}\d][\p{L}\d._-]*$/u.test(text)) return text;
  // PowerShell drops the quotes of a word with no space, and cmd then cuts it at these. --account ignores the space.
  const word = isWindows && /^\S*[&|<>^]\S*$/.test(text) ? `${text} ` : text;
  // Every shell reads this form alike.
  if (!/["“”„$`!\\]/.test(word)) return `"${word}"`;
  if (/(pwsh|powershell)(\.exe)?$/i.test(shell)) return `'${word.replace(/['‘’‚‛]/g, '$&$&')}'`;
  if (/cmd\.exe$/i.test(shell)) return `"${word.replaceAll('"', '""')}"`;
  if (/fish$/.test(shell)) return `'${word.replace(/['\\]/g, '\\$&')}'`;
  return shellQuote(word);
}

export function accountFlag(shell: string, label: string): string {
  return `--account${label.startsWith('-') ? '=' : ' '}${quoteFor(shell, label)}`;
}
