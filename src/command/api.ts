import type { Subcommand } from './arguments.ts';
import { API_FLAGS } from './call-settings.ts';

export const api: Subcommand = {
  help: `applixure api TARGET [flags]
  Sends one request and prints the reply. TARGET is NAME/path or a whole address, under
  one of the APIs that "applixure status" lists.

  -X, --method METHOD        GET unless given
  -f, --raw-field KEY=VALUE  A query parameter on GET and HEAD, otherwise a string in a JSON body
                             or a form. In JSON, key[] makes a list and key[sub] an object
  -F, --field KEY=VALUE      The same, but numbers, true, false and null keep their type
  --input FILE               The body, or - for standard input. JSON unless -H gives another type
  -H, --header "NAME: VALUE" A header. -f, -F and -H can be repeated
  -i, --include              Print the status line and headers first
  -o, --output FILE          Save the body there, if the request succeeds
  -L, --location             Also follow a redirect to another server, without the token, and a 303
  --paginate                 Follow a list's next links, and print each page and a newline. Fails if a total, a
                             cursor or a "has more" shows missing items, if a page has no list or another
                             type, or if a link repeats, leaves the API, or drops the query and changes the total
  --timeout SECONDS          How long the server may be silent, and the longest Retry-After to obey (60)
  --dry-run                  Show a write, and do not send it. Reads go through
  --scope NAME               A scope to ask for. One that is not granted is named. Can be repeated

  Example: applixure api workflow/accounts/42/users/unmapped`,
  options: API_FLAGS,

  // This module is loaded on demand, so that `applixure token` starts without it.
  run: async (args, io) => (await import('./run-api.ts')).runApi(args, io),
};
