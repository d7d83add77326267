import { text } from 'node:stream/consumers';

const escape = (words) => String(words).replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);

export function page(dialect, title, words, form = '') {
  return `<!doctype html><meta charset="utf-8"><title>Sandbox: ${title}</title>
<style>
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
  body { margin: 0 } main { max-width: 26rem; margin: 3rem auto }
  header { padding: .6rem; text-align: center; background: #ffd966; color: #000 }
  input, button { font: inherit; padding: .4rem .9rem; margin-right: .5rem }
</style>
<header><b>Sandbox.</b> A local stand-in for ${dialect.label}, not the real service. Enter no real credentials.</header>
<main><h1>${title}</h1><p>${escape(words)}</p><form method="post">${form}</form></main>`;
}

export function sendPage(response, status, html) {
  response.writeHead(status, { 'content-type': 'text/html; charset=utf-8' }).end(html);
}

/** The login and consent pages. */
export async function interact(provider, dialect, state, request, response) {
  const { prompt, params, session } = await provider.interactionDetails(request, response);
  const finish = (result) => provider.interactionFinished(request, response, result);
  if (prompt.name === 'login' && state.loggedIn && params.prompt !== 'login')
    return finish({ login: { accountId: state.loggedIn } });
  if (request.method === 'GET') {
    const login =
      '<input name="user" value="demo" aria-label="User name" required><button>Log in</button>' +
      '<button name="cancel" value="yes">Cancel</button>';
    const consent = '<button name="allow" value="yes">Allow</button><button>Deny</button>';
    const html =
      prompt.name === 'login'
        ? page(dialect, 'Log in', 'Any name will do.', login)
        : page(dialect, 'Allow access?', `${params.client_id} asks for: ${params.scope}`, consent);
    return sendPage(response, 200, html);
  }

  const form = new URLSearchParams(await text(request));
  if (form.has('cancel')) return finish({ error: 'user_cancelled_login' });
  if (prompt.name === 'login') return finish({ login: { accountId: form.get('user') } });
  if (!form.has('allow')) return finish({ error: 'access_denied', error_description: state.denial });
  const grant = new provider.Grant({ accountId: session.accountId, clientId: params.client_id });
  for (const scope of params.scope.split(' ')) {
    if (state.withheld.includes(scope)) grant.rejectOIDCScope(scope);
    else grant.addOIDCScope(scope);
  }
  return finish({ consent: { grantId: await grant.save() } });
}
