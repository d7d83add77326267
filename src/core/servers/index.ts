import { applixure } from './applixure.ts';
import { athoc } from './athoc.ts';
import { axway } from './axway.ts';

export const vendors = [applixure, axway, athoc];
