// Fits a message into a notification, which is 450 pixels wide and cuts off buttons that do not fit.

export const MORE = 'More…';
const MAX_BUTTONS = 3;
/** The number of characters that fit into the row of buttons. A button's padding is about four characters wide. */
const ROW_CHARACTERS = 56;
const PADDING_CHARACTERS = 4;
/** This length is about four lines. A longer first sentence is still shown in full. */
const MAX_TEXT_LENGTH = 240;
/** A full stop inside brackets or quotes belongs to a server's own words, and ends no sentence. */
const SENTENCE = /(?:\([^()]*\)|"[^"]*"|.)+?(?:[.?](?= \S)|$)/g;

function fitsRow(titles: string[]): boolean {
  const width = titles.reduce((sum, title) => sum + title.length + PADDING_CHARACTERS, 0);
  return titles.length <= MAX_BUTTONS && width <= ROW_CHARACTERS;
}

/** Keeps at most two sentences and the first buttons. If anything is left out, the last button is `MORE`. */
export function brief(text: string, titles: string[]): { text: string; titles: string[] } {
  const [first = '', second = ''] = text.match(SENTENCE) ?? [];
  const shown = first.length + second.length <= MAX_TEXT_LENGTH ? first + second : first;
  if (shown === text && fitsRow(titles)) return { text, titles };
  const kept = titles.slice(0, MAX_BUTTONS - 1);
  if (!fitsRow([...kept, MORE])) kept.pop();
  return { text: shown, titles: [...kept, MORE] };
}
