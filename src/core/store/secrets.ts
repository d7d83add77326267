import { type Clock, withTimeout } from '../base/clock.ts';
import { Failure, fileErrorReason } from '../base/failure.ts';

/**
 * SecretStorage calls need a timeout, because they never return after their window has closed and the lock may be held
 * meanwhile.
 */
const SECRETS_MS = 3_000;

/** The part of VS Code's SecretStorage that the store uses. */
export interface Secrets {
  get(name: string): PromiseLike<string | undefined>;
  store(name: string, text: string): PromiseLike<void>;
  delete(name: string): PromiseLike<void>;
}

/**
 * Adds a timeout to SecretStorage calls. The first call has none, because the keyring may ask for its password. With
 * `firstStoreMayPrompt`, the first write has none either, because on Linux without a keyring it waits for a VS Code
 * dialog.
 */
export function withTimeLimit(secrets: Secrets, clock: Clock, firstStoreMayPrompt = false): Secrets {
  let hasAnswered = false;
  let storeMayPrompt = firstStoreMayPrompt;
  const limit = async <T>(work: PromiseLike<T>, mayPrompt = false): Promise<T> => {
    const late = () => new DOMException('', 'TimeoutError');
    const result = await (hasAnswered && !mayPrompt ? withTimeout(clock, SECRETS_MS, work, late) : work);
    hasAnswered = true;
    return result;
  };
  return {
    get: (name) => limit(secrets.get(name)),
    async store(name, text) {
      await limit(secrets.store(name, text), storeMayPrompt);
      storeMayPrompt = false;
    },
    delete: (name) => limit(secrets.delete(name)),
  };
}

export function storageFailure(action: string, error: unknown): Failure {
  if (error instanceof Failure) return error;
  const fix = "Unlock the keyring, check the disk and the permissions of VS Code's profile folder, then try again.";
  return new Failure('storage', `Could not ${action} VS Code's secret storage (${fileErrorReason(error)}).`, fix);
}
