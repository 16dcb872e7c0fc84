id: ntnpos_ccfod_noici_estimator
label: CCFOD (no ICI) Estimator
category: '[NTN Positioning]'
flags:
- python

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario

inputs:
- label: win
  domain: stream
  dtype: complex
  vlen: ${ scenario.fft_size }

outputs:
- label: meas
  domain: stream
  dtype: byte
  vlen: 2048

asserts:
- ${ hasattr(scenario, 'network') }

templates:
  imports: from gnuradio import ntnpos
  make: ntnpos.ccfod_noici_estimator(${scenario})

documentation: |-
  Adds to SlowD delays that drift from symbol to symbol. It is biased by CFO and by a low satellite.
  Input:
    The windows of a Frame Sync with the same scenario.
  Output:
    One measurement for each frame, for the Positioning Sink: delays, angles, Dopplers, their covariance, and SNRs.

file_format: 1
