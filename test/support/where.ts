// A test that cannot run here counts as skipped.
export const itWhere = (canRun) => (canRun ? it : it.skip);
export const describeWhere = (canRun) => (canRun ? describe : describe.skip);
