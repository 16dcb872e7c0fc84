id: ntnpos_comm_estimator
label: Comm Estimator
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
  make: ntnpos.comm_estimator(${scenario})

documentation: |-
  Delays and angles, with no Doppler. It gives no speed or CFO, and is biased by any.
  Input:
    The windows of a Frame Sync with the same scenario.
  Output:
    One measurement for each frame, for the Positioning Sink: delays, angles, Dopplers, their covariance, and SNRs.

file_format: 1
