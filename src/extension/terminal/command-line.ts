// Builds the command lines that appear in messages. They must work when they are pasted into a shell.
import { shellQuote } from './launchers.ts';

/** Quotes `text` as one argument for the shell at this path. */
export function quoteFor(shell: string, text: string): string {
  if (/^[\p{L}\d][\p{L}\d._-]*$/u.test(text)) return text;
  // Text without these characters is read the same way by every shell.
  if (!/["“”„$`!\\]/.test(text)) return `"${text}"`;
  if (/(pwsh|powershell)(\.exe)?$/i.test(shell)) return `'${text.replace(/['‘’‚‛]/g, '$&$&')}'`;
  if (/cmd\.exe$/i.test(shell)) return `"${text.replaceAll('"', '""')}"`;
  if (/fish$/.test(shell)) return `'${text.replace(/['\\]/g, '\\$&')}'`;
  return shellQuote(text);
}

export function accountFlag(shell: string, label: string): string {
  return `--account${label.startsWith('-') ? '=' : ' '}${quoteFor(shell, label)}`;
}
