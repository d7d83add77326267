import type { Subcommand } from './arguments.ts';
import { API_FLAGS } from './call-settings.ts';

export const api: Subcommand = {
  help: `applixure api TARGET [flags]
  Sends one request and prints the response. TARGET is NAME/path, or a full URL under
  one of the APIs that "applixure status" lists.

  -X, --method METHOD        The HTTP method. The default is GET
  -f, --raw-field KEY=VALUE  A query parameter on GET and HEAD, otherwise a string in a JSON body
                             or a form. In JSON, key[] makes a list and key[sub] an object
  -F, --field KEY=VALUE      Like -f, but numbers, true, false and null keep their type
  --input FILE               Read the body from FILE, or - for standard input. It is JSON unless -H sets a type
  -H, --header "NAME: VALUE" Add a request header. -f, -F and -H can be repeated
  -i, --include              Print the status line and headers first
  -o, --output FILE          Save the response body to FILE if the request succeeds
  -L, --location             Also follow redirects to other servers (without the token), and a 303 after a write
  --paginate                 Follow a list's next links, and print each page followed by a newline.
                             Fails if the list may be incomplete or a link leaves the API
  --timeout SECONDS          The idle timeout, and the longest Retry-After to wait for. The default is 60
  --dry-run                  Print a write request instead of sending it. Read requests are still sent
  --scope NAME               Request this scope, and warn if it is not granted. Can be repeated

  Example: applixure api workflow/accounts/42/users/unmapped`,
  options: API_FLAGS,

  // This module is loaded on demand, so that `applixure token` starts without it.
  run: async (args, io) => (await import('./run-api.ts')).runApi(args, io),
};
