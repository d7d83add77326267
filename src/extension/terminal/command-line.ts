// Command lines in messages, which must work when they are pasted.
import { shellQuote } from './launchers.ts';

/** The word for `text` in the shell with this path. */
export function quoteFor(shell: string, text: string): string {
  if (/^[\p{L}\d][\p{L}\d._-]*$/u.test(text)) return text;
  // Every shell reads this form alike.
  if (!/["“”„$`!\\]/.test(text)) return `"${text}"`;
  if (/(pwsh|powershell)(\.exe)?$/i.test(shell)) return `'${text.replace(/['‘’‚‛]/g, '$&$&')}'`;
  if (/cmd\.exe$/i.test(shell)) return `"${text.replaceAll('"', '""')}"`;
  if (/fish$/.test(shell)) return `'${text.replace(/['\\]/g, '\\$&')}'`;
  return shellQuote(text);
}

export function accountFlag(shell: string, label: string): string {
  return `--account${label.startsWith('-') ? '=' : ' '}${quoteFor(shell, label)}`;
}
