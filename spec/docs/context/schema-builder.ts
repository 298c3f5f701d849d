// What importing a JSON file gives.
export { default as v1, default as v2 } from '../../../sample/schema/app_v1.json' with { type: 'json' };
