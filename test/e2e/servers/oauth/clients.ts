// What each OAuth server is set up with.

/** Servers disagree on whether this is escaped in a Basic header. */
export const SECRET = 'a+b/c=d%41e';
export const REDIRECT_URI = 'http://localhost:54833/callback';
export const USER = { username: 'ada', password: 'a-test-password' };
export const SCOPE = 'read';
/** By ID: whether each has a secret, and its grant. */
export const CLIENTS = {
  public: { confidential: false, grant: 'authorization_code' },
  confidential: { confidential: true, grant: 'authorization_code' },
  key: { confidential: true, grant: 'client_credentials' },
};
