/** A model plays all of its scenarios in `npm run test:models`, and the first tenth of them in `npm test`. */
export function modelRuns(all) {
  return process.env.LONG_MODELS ? all : all / 10;
}
