const error = (code) => Object.assign(new Error(code), { code });

/** A folder in a Map. With `scanMs`, a virus scanner holds each file for up to that long after it is written. */
export function simulatedDisk(files, changed, { time, scanMs, held, modified, isFull }) {
  const open = (file, mustExist = true) => {
    if (mustExist && !files.has(file)) throw error('ENOENT');
    if (held.get(file) > time.now) throw error(['EBUSY', 'EPERM', 'EACCES'][Math.floor(time.random() * 3)]);
    return files.get(file);
  };
  const put = (file, text) => {
    open(file, false);
    files.set(file, text);
    modified.set(file, time.wall);
    if (scanMs) held.set(file, time.now + time.random() * scanMs);
    changed(file);
  };
  const remove = (file) => {
    open(file);
    files.delete(file);
    changed(file);
  };
  return {
    list: () => [...files.keys()],
    read: (file) => open(file),
    write(file, text) {
      if (text && isFull()) throw error('ENOSPC');
      put(file, text);
    },
    touch(file) {
      open(file);
      modified.set(file, time.wall);
    },
    modifiedAt(file) {
      open(file);
      return modified.get(file) ?? 0;
    },
    rename(from, to) {
      put(to, open(from));
      remove(from);
    },
    remove,
  };
}
