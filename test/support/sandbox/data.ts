// The Applixure sandbox's APIs. Only the first path is the vendor's; the others, and all the data, are made up.
export const API_BASES = { workflow: '/workflow/v1', feedback: '/feedback/v1' };

const ANSWERS = [
  { date: '2025-12-15', answers: 37, score: 3.9 },
  { date: '2026-01-15', answers: 41, score: 4.2 },
  { date: '2026-02-15', answers: 44, score: 4.4 },
];

export const API_DATA = {
  [`${API_BASES.workflow}/accounts/42/users/unmapped`]: () => [
    { id: 101, login: 'kiosk-lobby', devices: 1 },
    { id: 102, login: 'helpdesk-spare', devices: 3 },
  ],
  [`${API_BASES.feedback}/sample-report`]: ({ from = '' }) => ANSWERS.filter(({ date }) => date >= from),
};

/** Each user has two devices. `names` holds the new names, by user and id. */
export function devicesOf(user, names) {
  return ['laptop', 'kiosk'].map((kind, at) => ({ id: at + 1, name: names[`${user} ${at + 1}`] ?? `${user}-${kind}` }));
}
