const assert = require('node:assert/strict');

/** Does what a browser and its user do in the sandbox, and gives the link that it ends at. */
exports.logIn = async (page, user) => {
  const cookies = new Map();
  for (let url = page; ;) {
    if (new URL(url).origin !== new URL(page).origin) return url;
    const form = url.includes('/interaction/') && {
      method: 'POST',
      body: `user=${encodeURIComponent(user)}&allow=yes`,
    };
    const response = await fetch(url, {
      ...form,
      redirect: 'manual',
      headers: { cookie: [...cookies.values()].join('; ') },
    });
    for (const [pair] of response.headers.getSetCookie().map((line) => line.split(';')))
      cookies.set(pair.split('=')[0], pair);
    assert.ok(response.headers.has('location'), `The sandbox answered ${response.status}.`);
    url = new URL(response.headers.get('location'), url).href;
  }
};
