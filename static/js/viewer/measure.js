// Amplitude and frequency of a stretch of one trace, as it is displayed.

function amplitudeAt(values, stepS, hz) {
  let [real, imaginary] = [0, 0];
  values.forEach((value, i) => {
    const tapered = value * Math.sin((Math.PI * (i + 0.5)) / values.length) ** 2;
    real += tapered * Math.cos(2 * Math.PI * hz * i * stepS);
    imaginary += tapered * Math.sin(2 * Math.PI * hz * i * stepS);
  });
  return Math.hypot(real, imaginary);
}

/** From trough to crest in µV, and the strongest frequency; null without enough signal. */
export function measure(trace, onsetS, offsetS) {
  const index = (timeS) => Math.max(0, Math.round((timeS - trace.start_s) / trace.step_s));
  const values = trace.values_uv.slice(index(onsetS), index(offsetS) + 1).filter((value) => value !== null);
  if (values.length < 8) return null;
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  const centred = values.map((value) => value - mean);
  const lowest = Math.max(0.5, 1 / (values.length * trace.step_s));
  const strongest = (from, to, step) => {
    const tried = Array.from({ length: Math.max(1, Math.floor((to - from) / step) + 1) }, (_, i) => from + i * step);
    const heights = tried.map((hz) => amplitudeAt(centred, trace.step_s, hz));
    return tried[heights.indexOf(Math.max(...heights))];
  };
  const step = Math.max(0.1, lowest / 4);
  const rough = strongest(lowest, Math.min(70, 0.5 / trace.step_s), step);
  return { uv: Math.max(...values) - Math.min(...values), hz: strongest(Math.max(lowest, rough - step), rough + step, step / 10) };
}
