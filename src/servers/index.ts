import { usageError } from '../base/command-error.ts';
import { applixure } from './applixure.ts';
import { athoc } from './athoc.ts';
import { axway } from './axway.ts';
import type { Vendor } from './vendor.ts';

export const vendors = [applixure, axway, athoc];

/** For --provider. */
export function vendorWithId(providerId: string): Vendor {
  const vendor = vendors.find(({ id }) => id === providerId);
  if (vendor) return vendor;
  throw usageError(`There is no such provider. Use --provider with one of: ${vendors.map(({ id }) => id).join(', ')}.`);
}
