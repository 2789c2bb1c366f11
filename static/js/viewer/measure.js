// Amplitude and frequency of a stretch of one trace, as it is displayed.

// The search's steps of 0.1 Hz could pass over the narrow peak of a longer stretch.
const LONGEST_S = 10;

function amplitudeAt(values, stepS, hz) {
  let [real, imaginary] = [0, 0];
  values.forEach((value, i) => {
    real += value * Math.cos(2 * Math.PI * hz * i * stepS);
    imaginary += value * Math.sin(2 * Math.PI * hz * i * stepS);
  });
  return Math.hypot(real, imaginary);
}

/** From trough to crest in µV, and the strongest frequency; null without enough signal. */
export function measure(trace, onsetS, offsetS) {
  const index = (timeS) => Math.max(0, Math.round((timeS - trace.start_s) / trace.step_s));
  const values = trace.values_uv.slice(index(onsetS), index(offsetS) + 1).filter((value) => value !== null);
  if (values.length < 8) return null;
  const cut = Math.max(0, Math.floor((values.length - LONGEST_S / trace.step_s) / 2));
  const middle = values.slice(cut, values.length - cut);
  const mean = middle.reduce((sum, value) => sum + value) / middle.length;
  const tapered = middle.map((value, i) => (value - mean) * Math.sin((Math.PI * (i + 0.5)) / middle.length) ** 2);
  const lowest = Math.max(0.5, 1 / (middle.length * trace.step_s));
  const strongest = (from, to, step) => {
    const tried = Array.from({ length: Math.max(1, Math.floor((to - from) / step) + 1) }, (_, i) => from + i * step);
    const heights = tried.map((hz) => amplitudeAt(tapered, trace.step_s, hz));
    return tried[heights.indexOf(Math.max(...heights))];
  };
  const step = Math.max(0.1, lowest / 4);
  const rough = strongest(lowest, Math.min(70, 0.5 / trace.step_s), step);
  return { uv: Math.max(...values) - Math.min(...values), hz: strongest(Math.max(lowest, rough - step), rough + step, step / 10) };
}
