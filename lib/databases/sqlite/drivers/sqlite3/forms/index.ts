import { additive, multiply, sum } from './arithmetic.js';
import { decimal, decimalKey, decimalText, extreme, fitDecimal } from './decimals.js';
import { instant } from './instant.js';
import { fitInteger, floatDecimal, numberText, SHORT_FLOAT, textToNumber } from './numbers.js';
import type { Form } from './steps.js';
import { fitText, indexOf, likeToGlob, lower, substring, textLength, trim, upper } from './text.js';

/** The functions of functions.ts in plain SQL. Each gives the same answer as its function, or fails. */
export const FORMS: Readonly<Record<string, Form>> = {
  tenon_decimal: decimal,
  tenon_decimal_text: decimalText,
  tenon_decimal_key: decimalKey,
  tenon_decimal_add: additive('+'),
  tenon_decimal_subtract: additive('-'),
  tenon_decimal_multiply: multiply,
  tenon_decimal_sum: sum(SHORT_FLOAT),
  tenon_decimal_min: extreme('MIN', SHORT_FLOAT),
  tenon_decimal_max: extreme('MAX', SHORT_FLOAT),
  tenon_float_decimal: floatDecimal,
  tenon_fit_decimal: fitDecimal,
  tenon_fit_text: fitText,
  tenon_fit_integer: fitInteger,
  tenon_instant: instant,
  tenon_number_text: numberText,
  tenon_text_number: textToNumber,
  tenon_upper: upper,
  tenon_lower: lower,
  tenon_trim: trim,
  tenon_length: textLength,
  tenon_index_of: indexOf,
  tenon_substring: substring,
  tenon_like_to_glob: likeToGlob,
};
