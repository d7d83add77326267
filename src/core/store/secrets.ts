import { type Clock, within } from '../base/clock.ts';
import { Failure, fileErrorReason } from '../base/failure.ts';

/** SecretStorage never answers once its window has closed, and the lock may be held meanwhile. */
const SECRETS_MS = 3_000;

/** The part of VS Code's SecretStorage that the store uses. */
export interface Secrets {
  get(name: string): PromiseLike<string | undefined>;
  store(name: string, text: string): PromiseLike<void>;
  delete(name: string): PromiseLike<void>;
}

/** The same secrets with a time limit. Until the first answer there is none, as the keyring may ask for a password. */
export function withTimeLimit(secrets: Secrets, clock: Clock): Secrets {
  let answered = false;
  const limit = async <T>(work: PromiseLike<T>): Promise<T> => {
    const result = await (answered
      ? within(clock, SECRETS_MS, work, () => new DOMException('', 'TimeoutError'))
      : work);
    answered = true;
    return result;
  };
  return {
    get: (name) => limit(secrets.get(name)),
    store: (name, text) => limit(secrets.store(name, text)),
    delete: (name) => limit(secrets.delete(name)),
  };
}

export function storageFailure(action: string, error: unknown): Failure {
  if (error instanceof Failure) return error;
  const fix = "Unlock the keyring, check the disk and the permissions of VS Code's profile folder, then try again.";
  return new Failure('storage', `Could not ${action} VS Code's secret storage (${fileErrorReason(error)}).`, fix);
}
